"""Molecular networks and consensus spectra."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mmindex.api.index import Index
from mmindex.api.inputs import Inputs, batches
from mmindex.errors import InputError, UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.native import Array
from mmindex.networks import areas, joining, thinning
from mmindex.networks.consensus import Consensus, groups_of
from mmindex.networks.network import NODE_COLUMNS, Network, ids_by_kind, node_cells
from mmindex.networks.options import (
    ConsensusJobOptions,
    ConsensusOptions,
    GraphJobOptions,
    NetworkJobOptions,
)
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import ordered_map, thread_count
from mmindex.samples.feature_table import read_features
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.cleaning import NO_CLEANING, Cleaning
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Cells, Column

_ROOTS = NO_CLEANING._replace(intensity_power=0.5)
_GNPS = _ROOTS._replace(precursor_window=17, window_peaks=6)
_OF_REPEATS = _ROOTS._replace(precursor_margin=1.6, top_peaks=50, drops_reporters=True)
_WEAKEST_LINK = 0.6  # of the mean that a group needs: a weaker pair counts as 0
_REPEAT_MATCHES = 3
_OF_SEARCH = ("score", "mode", "min_score", "min_matches", "tolerance", "precursor_tolerance")
_TOLERANCES = ("tolerance", "precursor_tolerance")
_OF_LIBRARY = (*_TOLERANCES, "min_confidence", "polarity")
_NAMING = ("name", "inchikey", "smiles", "formula", "adduct", "score", "confidence")


@contextlib.contextmanager
def _indexed(
    spectra: Iterable[AnyBatch],
    cleaning: Cleaning,
    asked: SearchOptions,
    job: GraphJobOptions,
    notes: Notes,
) -> Iterator[tuple[Search, Array]]:
    """A search of a temporary index, and its spectra's rows. Workers must be able to see it."""
    asked.check()
    settings = IndexSettings.of(IndexOptions())._replace(
        cleaning=cleaning, block_spectra=joining.BLOCK_SPECTRA
    )
    within = job.scratch or (os.getcwd() if job.scheduler else None)
    with temporary_index(spectra, settings, thread_count(job.threads), within, notes) as index:
        if not index.spectra:
            raise InputError("there are no spectra to compare")
        search = Search(Snapshot(index), asked)
        rows = search.snapshot.stored.records(np.arange(index.spectra), ()).rows
        if asked.min_score > 1 and not search.is_shared:
            raise UsageError(f"--min-score must be 0 to 1, not {asked.min_score:g}")
        if search.mode != "open" or asked.precursor_delta:
            notes.count(
                "left {} alone for lack of a precursor", int(np.isnan(rows["precursor_mz"]).sum())
            )
        signs = [np.count_nonzero(rows["polarity"] == sign) for sign in (1, -1)]
        if all(signs):
            notes.remark(
                f"{signs[0]:,} spectra are positive and {signs[1]:,} negative; none is "
                "joined to the other kind"
            )
        yield search, rows


def _pairs(search: Search, job: GraphJobOptions) -> Iterator[Array]:
    snapshot, tasks = search.snapshot, list(joining.tasks(search.snapshot, search.options))
    with contextlib.ExitStack() as stack:
        if job.scheduler:
            from mmindex.cluster.scanning import RemoteIndex

            remote = RemoteIndex(snapshot, job.scheduler)
            stack.callback(remote.cluster.close)
            parts = remote.on_whole(joining.edges_of, tasks)
        else:
            parts = ordered_map(
                lambda task: joining.edges_of(snapshot, task),
                tasks,
                thread_count(job.threads),
                4,
                is_long=True,
            )
        for edges, task in zip(parts, tasks):
            yield edges
            if job.progress:
                job.progress(task.last - task.first)


def _read(inputs: Inputs, job: GraphJobOptions, notes: Notes) -> Iterator[AnyBatch]:
    if isinstance(inputs, Index):
        return (batch for _, batch in inputs._stored(None, "comparing its spectra"))
    return batches(inputs, Reader(job, notes, threads=thread_count(job.threads), wants_ms2=True))


def _consensus(
    inputs: Inputs, options: ConsensusOptions, job: GraphJobOptions, notes: Notes
) -> Consensus:
    asked = SearchOptions(
        "cosine",
        "identity",
        0,
        min_score=_WEAKEST_LINK * options.min_score,
        min_matches=_REPEAT_MATCHES,
        tolerance=options.tolerance,
        precursor_tolerance=options.precursor_tolerance,
        polarity="same",
    )
    with _indexed(_read(inputs, job, notes), _OF_REPEATS, asked, job, notes) as (search, rows):
        groups = groups_of(_pairs(search, job), rows, options.min_score)
    return Consensus(
        search.snapshot,
        groups,
        tolerance_of(options.tolerance),
        notes.lines(),
        thread_count(job.threads),
    )


@takes(ConsensusJobOptions)
def consensus(inputs: Inputs, options: ConsensusJobOptions) -> Consensus:
    """Group repeated spectra by precursor, charge, polarity and similarity, and merge each group.

    `inputs` is a file, a folder, an index or a spectrum, or any iterable of them.
    """
    merged = _consensus(inputs, options, options, notes := Notes())
    notes.warn()
    return merged


def _given(options: NetworkJobOptions, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the caller chose. For the rest, each step has its own default."""
    return {name: value for name, value in options.given().items() if name in names}


def _names(
    search: Search, library: Index, options: NetworkJobOptions
) -> tuple[dict[Column, Cells], list[str]]:
    """The columns that name the nodes, and the notes of `annotate`."""
    spectra = (one for _, batch in search.snapshot.stored.all_batches() for one in batch)
    answers = library.annotate(spectra, **_given(options, _OF_LIBRARY))
    renamed = {"score": "library_score"}
    cells = {
        c._replace(name=renamed.get(c.name, c.name)): answers._cells[c.name]
        for c in answers._columns
        if c.name in _NAMING
    }
    return cells, answers.notes


def _cleaning(options: NetworkJobOptions) -> Cleaning:
    if "cosine" in options.score:
        return _GNPS if options.clean else _ROOTS
    return IndexSettings.of(IndexOptions(clean=options.clean)).cleaning


@takes(NetworkJobOptions)
def network(inputs: Inputs, options: NetworkJobOptions) -> Network:
    """Join similar spectra, by default as GNPS does.

    `inputs` is a file, a folder, an index or a spectrum, or any iterable of them.
    """
    options.note_unused(notes := Notes())
    if options.metadata is not None and options.features is None and not options.consensus:
        raise UsageError("--metadata sums areas, so it needs --features or --consensus")
    if options.features is not None and options.consensus:
        raise UsageError("--consensus gives nodes ids of their own, which no --features table has")
    library = options.library
    if library is not None and not isinstance(library, Index):
        library = Index(library, options.threads)
    features = None if options.features is None else read_features(options.features, notes)
    same = {name: getattr(options, name) for name in _OF_SEARCH}
    if options.max_delta is not None:
        same["precursor_delta"] = -options.max_delta, options.max_delta
    asked, amounts = SearchOptions(**same, top=0, polarity="same"), areas.Areas()
    spectra: Iterable[AnyBatch] = _read(inputs, options, notes)
    if options.consensus:
        merged = _consensus(
            inputs, ConsensusOptions(**_given(options, _TOLERANCES)), options, notes
        )
        spectra, amounts = merged._batches, merged.counts()
    with _indexed(
        spectra, _cleaning(options), asked, options, Notes() if options.consensus else notes
    ) as (search, rows):
        nodes = node_cells(search, np.zeros(len(rows), np.int64))
        if features is not None:
            kinds = [nodes[NODE_COLUMNS[1]].tolist(), *ids_by_kind(search)]
            amounts = areas.of_nodes(features, kinds, rows["precursor_mz"], notes)
        sums = (
            {}
            if options.metadata is None
            else areas.aggregated(amounts, options.metadata, options.per, options.aggregate, notes)
        )
        most = options.max_component
        uncut = thinning.mutual(lambda: _pairs(search, options), len(rows), options.top, most)
    step = 1 if search.is_shared else thinning.STEP
    edges, components = thinning.cut(uncut, len(rows), most, step)
    notes.count(
        "left {} alone whose family of nearly equal ones is too large; see --consensus",
        thinning.lone_twins(uncut, components),
    )
    names, library_notes = ({}, []) if library is None else _names(search, library, options)
    nodes |= {NODE_COLUMNS[-1]: components, **names}
    kind = "count" if options.consensus else "area"
    named = sums | {f"{kind}:{file}": values for file, values in amounts.items()}
    nodes |= {
        Column(name, float, "How much of it there is"): values for name, values in named.items()
    }
    notes.warn()
    return Network(search, nodes, edges, notes.lines() + library_notes)
