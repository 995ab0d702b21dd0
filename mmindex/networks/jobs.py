"""The steps of `consensus` and `network`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mmindex.annotation.table import Annotations
from mmindex.errors import UsageError
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.networks import areas, counts, thinning
from mmindex.networks.comparison import Comparison
from mmindex.networks.consensus import Consensus, batches_in, sparse_counts
from mmindex.networks.forecast import planned_tasks
from mmindex.networks.grouping import groups_of
from mmindex.networks.network import NODE_COLUMNS, Network, ids_by_kind, node_cells
from mmindex.networks.options import ConsensusOptions, NetworkJobOptions
from mmindex.notes import Notes
from mmindex.samples.feature_table import read_features
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.cleaning import NO_CLEANING, Cleaning
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Cells, Column
from mmindex.tables.frame import cells_by_column

Annotate = Callable[..., Annotations]  # a library's `annotate`

_SQUARE_ROOTS = NO_CLEANING._replace(intensity_power=0.5)
_AS_GNPS = _SQUARE_ROOTS._replace(precursor_window=17, window_peaks=6)
_FOR_REPEATS = _SQUARE_ROOTS._replace(precursor_margin=1.6, top_peaks=50, drops_reporters=True)
_WEAKEST_LINK = 0.6  # of the mean that a group needs: a weaker pair counts as 0
_REPEAT_MATCHES = 3

# The options of `network` that each of its steps takes over.
_TOLERANCES = ("tolerance", "precursor_tolerance")
_OF_SEARCH = ("score", "mode", "min_score", "min_matches", *_TOLERANCES)
_OF_LIBRARY = (*_TOLERANCES, "min_confidence", "polarity")
_NAMING_COLUMNS = ("name", "inchikey", "smiles", "formula", "adduct", "score", "confidence")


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
        groups = groups_of(search, rows, options.min_score, run, job.options.progress)
    tolerance = tolerance_of(options.tolerance)
    return Consensus(search.snapshot, groups, tolerance, notes.lines(), job.threads)


def _given(options: NetworkJobOptions, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the caller chose. For the rest, each step has its own default."""
    return {name: value for name, value in options.given().items() if name in names}


def _names(
    search: Search, annotate: Annotate, options: NetworkJobOptions
) -> tuple[dict[Column, Cells], list[str]]:
    """The columns that name the nodes, and the notes of `annotate`."""
    spectra = (one for _, batch in search.snapshot.stored.all_batches() for one in batch)
    answers = annotate(spectra, **_given(options, _OF_LIBRARY))
    cells = {
        column._replace(name="library_score") if column.name == "score" else column: own
        for column, own in cells_by_column(answers).items()
        if column.name in _NAMING_COLUMNS
    }
    return cells, answers.notes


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
    if options.consensus:
        merged = consensus_of(spectra, ConsensusOptions(**_given(options, _TOLERANCES)), job, notes)
        spectra, index_notes = batches_in(merged), Notes()
        counted = areas.with_sums(sparse_counts(merged), "count", counts.summed, options, notes)
    with job.indexed(spectra, _cleaning(options), asked, index_notes) as (search, rows):
        nodes = node_cells(search, np.zeros(len(rows), np.int64))
        if features is not None:
            kinds = [nodes[NODE_COLUMNS[1]].tolist(), *ids_by_kind(search)]
            amounts = areas.of_nodes(features, kinds, rows["precursor_mz"], notes)
            measured = areas.with_sums(amounts, "area", areas.summed, options, notes)
        with job.running(search.snapshot) as run:
            most, tasks = options.max_component, planned_tasks(search, rows, options, run)
            uncut = thinning.mutual(lambda: job.pairs(run, tasks), len(rows), options.top, most)
    step = 1 if search.is_shared else thinning.STEP
    edges, components = thinning.cut(uncut, len(rows), most, step)
    notes.count(
        "left {} alone whose family of nearly equal ones is too large; see --consensus",
        thinning.lone_twins(uncut, components),
    )
    names, library_notes = ({}, []) if annotate is None else _names(search, annotate, options)
    nodes |= {NODE_COLUMNS[-1]: components, **names, **measured}
    found = Network(search, nodes, edges, notes.lines() + library_notes)
    if counted:
        found.nodes = counts.CountedFrame(nodes, counted)
    return found
