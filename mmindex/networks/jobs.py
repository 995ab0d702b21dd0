"""The steps of `consensus` and `network`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmindex.errors import UsageError
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.networks import areas, counts, thinning
from mmindex.networks.comparison import Comparison
from mmindex.networks.consensus import Consensus, batches_in, sparse_counts
from mmindex.networks.forecast import planned_tasks
from mmindex.networks.grouping import groups_of
from mmindex.networks.naming import Annotate, Names, names_of
from mmindex.networks.network import NODE_COLUMNS, NODE_TIME, Network, ids_by_kind, node_cells
from mmindex.networks.options import ConsensusOptions, NetworkJobOptions
from mmindex.notes import Notes
from mmindex.samples.areas import of_rows, times_of
from mmindex.samples.feature_joining import feature_rows
from mmindex.samples.feature_table import read_features
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.cleaning import NO_CLEANING, Cleaning
from mmindex.spectra.tolerance import seconds_of, tolerance_of

_SQUARE_ROOTS = NO_CLEANING._replace(intensity_power=0.5)
_AS_GNPS = _SQUARE_ROOTS._replace(precursor_window=17, window_peaks=6)
_FOR_REPEATS = _SQUARE_ROOTS._replace(precursor_margin=1.6, top_peaks=50, drops_reporters=True)
_WEAKEST_LINK = 0.6  # of the mean that a group needs: a weaker pair counts as 0
_REPEAT_MATCHES = 3

# The options of `network` that each of its steps takes over.
_TOLERANCES = ("tolerance", "precursor_tolerance")
_OF_SEARCH = ("score", "mode", "min_score", "min_matches", *_TOLERANCES)
_OF_LIBRARY = (*_TOLERANCES, "min_confidence", "polarity")
_OF_CONSENSUS = (*_TOLERANCES, "rt_tolerance")

_FOR_EI = (
    "to join spectra that have no precursor, as from GC-EI, use --score cosine --mode open "
    "--no-clean, and for whole-number m/z also --tolerance 0.5Da"
)


def consensus_of(
    spectra: Iterable[AnyBatch], options: ConsensusOptions, job: Comparison, notes: Notes
) -> Consensus:
    asked = SearchOptions(
        score="cosine",
        mode="identity",
        top=0,
        min_score=_WEAKEST_LINK * options.min_score,
        min_matches=_REPEAT_MATCHES,
        tolerance=options.tolerance,
        precursor_tolerance=options.precursor_tolerance,
        polarity="same",
    )
    with (
        job.indexed(spectra, _FOR_REPEATS, asked, notes) as (search, rows),
        job.running(search.snapshot) as run,
    ):
        longest = math.inf
        if options.rt_tolerance is not None:
            longest = seconds_of(options.rt_tolerance)
            notes.count(
                "--rt-tolerance does not limit {} without a retention time",
                int(np.isnan(rows["retention_time"]).sum()),
            )
        groups = groups_of(search, rows, options.min_score, run, job.options.progress, longest)
    tolerance = tolerance_of(options.tolerance)
    return Consensus(search.snapshot, groups, tolerance, notes.lines(), job.threads)


def _given(options: NetworkJobOptions, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the caller chose. For the rest, each step has its own default."""
    return {name: value for name, value in options.given().items() if name in names}


def _cleaning(options: NetworkJobOptions) -> Cleaning:
    if "cosine" in options.score:
        return _AS_GNPS if options.clean else _SQUARE_ROOTS
    return IndexSettings.of(IndexOptions(clean=options.clean)).cleaning


def _edge_search(options: NetworkJobOptions) -> SearchOptions:
    same = {name: getattr(options, name) for name in _OF_SEARCH}
    if options.max_delta is not None:
        same["precursor_delta"] = -options.max_delta, options.max_delta
    return SearchOptions(**same, top=0, polarity="same")


def network_of(
    spectra: Iterable[AnyBatch],
    options: NetworkJobOptions,
    job: Comparison,
    annotate: Annotate | None,
    notes: Notes,
) -> Network:
    if options.metadata is not None and options.features is None and not options.consensus:
        raise UsageError(
            "--metadata sums areas, so it needs --features or --consensus", option="metadata"
        )
    if options.features is not None and options.consensus:
        raise UsageError(
            "--consensus gives nodes ids of their own, which no --features table has",
            option="features",
        )
    features = None if options.features is None else read_features(options.features, notes)
    asked, index_notes, counted, measured = _edge_search(options), notes, {}, {}
    groups: areas.Groups = {}
    if options.consensus:
        merged = consensus_of(
            spectra, ConsensusOptions(**_given(options, _OF_CONSENSUS)), job, notes
        )
        spectra, index_notes = batches_in(merged), Notes()
        by_file = sparse_counts(merged)
        groups = areas.groups_of(by_file, options, notes)
        counted = areas.with_sums(by_file, "count", counts.summed, groups, options)
    with job.indexed(spectra, _cleaning(options), asked, index_notes) as (search, rows):
        if search.mode != "open" and np.isnan(rows["precursor_mz"]).mean() > 0.5:
            notes.remark(_FOR_EI)
        nodes = node_cells(search, np.zeros(len(rows), np.int64))
        if features is not None:
            kinds = [nodes[NODE_COLUMNS[1]].tolist(), *ids_by_kind(search)]
            joined = feature_rows(features, kinds, rows["precursor_mz"], notes, "node")
            nodes[NODE_TIME] = times_of(features, joined, rows["retention_time"])
            amounts = of_rows(features, joined)
            groups = areas.groups_of(amounts, options, notes)
            measured = areas.with_sums(amounts, "area", areas.summed, groups, options)
        with job.running(search.snapshot) as run:
            most, tasks = options.max_component, planned_tasks(search, rows, options, run)
            uncut = thinning.mutual(lambda: job.pairs(run, tasks), len(rows), options.top, most)
    step = 1 if search.is_shared else thinning.STEP
    edges, components = thinning.cut(uncut, len(rows), most, step)
    notes.count(
        "left {} alone whose family of nearly equal ones is too large; see --consensus",
        thinning.lone_twins(uncut, components),
    )
    names = Names({}, {}, [])
    if annotate is not None:
        names = names_of(search, annotate, _given(options, _OF_LIBRARY))
    nodes |= {NODE_COLUMNS[-1]: components, **names.answers, **measured, **names.certainty}
    found = Network(search, nodes, edges, notes.lines() + names.notes, groups)
    if counted:
        found.nodes = counts.CountedFrame(nodes, counted)
    return found
