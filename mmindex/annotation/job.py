"""`annotate` and `find` on an open index."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mmindex.annotation import table as annotating
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.table import Annotations, Answered
from mmindex.api.inputs import Inputs, batches, warn_of_second_library
from mmindex.formats.all_inputs import Reader
from mmindex.index.columns import COLUMNS, further_columns, records_in, stored_cells
from mmindex.index.stored import require_search_sections
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.extra_columns import LibraryFields
from mmindex.search.find import Finds, find_sids, masses_of
from mmindex.search.kernel_hits import Found, join
from mmindex.search.options import FindJobOptions, FindOptions, SearchOptions, names_in
from mmindex.search.searcher import Searcher
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import BATCH_SPECTRA, Batch
from mmindex.spectra.identity import spectrum_ids
from mmindex.spectra.rows import POLARITIES
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import has_value

if TYPE_CHECKING:
    from mmindex.cluster.scanning import RemoteIndex

_ANALOGUE_HITS, _ANALOGUE_PEAKS = 100, 3


def _all_hits(searcher: Searcher, queries: Batch) -> Found:
    return join(list(searcher.run([queries], lambda _, found: found)))


def _analogues(
    searcher: Searcher, queries: Batch, matches: Array, options: AnnotateJobOptions
) -> list[Array]:
    is_open = np.ones(len(queries), bool)
    is_open[matches["owner"][matches["confidence"] >= annotating.CONFIDENT]] = False
    if not is_open.any():
        return []
    some, tolerance = queries.kept(is_open), tolerance_of(options.precursor_tolerance)
    reach = np.array([*map(tolerance.at, some.rows["precursor_mz"].tolist())])
    found = annotating.analogues(searcher.search, some, _all_hits(searcher, some), reach, options)
    found["owner"] = np.flatnonzero(is_open)[found["owner"]]
    return [found]


def _with_polarity(queries: Batch, sign: int) -> Batch:
    own = copy.copy(queries)
    own.rows = queries.rows.copy()
    own.rows["polarity"][own.rows["polarity"] == 0] = sign
    return own


def _note_mixed(snapshot: Snapshot, parts: list[Answered], notes: Notes) -> None:
    """Many files of negative ions say 1+ too, so a charge does not settle the polarity."""
    sids = [np.empty(0, np.int64)]
    for queries, _, answers in parts:
        is_best = (answers["kind"] == annotating.MATCH) & (answers["rank"] == 1)
        is_unknown = queries.rows["polarity"][answers["owner"]] == 0
        sids.append(answers["hit"]["sid"][is_best & is_unknown].astype(np.int64))
    signs = snapshot.stored.records(np.concatenate(sids), ()).rows["polarity"]
    positive, negative = (np.count_nonzero(signs == sign) for sign in (1, -1))
    if positive and negative:
        notes.remark(
            f"queries of unknown polarity matched {positive:,} positive and {negative:,} negative "
            "spectra; see --polarity"
        )


def _note_repeated_ids(parts: list[Answered], notes: Notes) -> None:
    """A table that is joined by such ids would mix the spectra up."""
    ids = {
        (part.queries.origin, one, position)
        for part in parts
        for one, position in zip(
            spectrum_ids(*records_in(part.queries)), part.queries.rows["position"].tolist()
        )
    }
    notes.count(
        "query_id is not unique: {} had the id of an earlier one of their file; "
        "the column query tells them apart",
        len(ids) - len({(origin, one) for origin, one, _ in ids}),
    )


def annotate(
    searcher_of: Callable[[SearchOptions], Searcher], inputs: Inputs, options: AnnotateJobOptions
) -> Annotations:
    tolerance, notes, parts = options.tolerance, Notes(), []
    same = searcher_of(
        SearchOptions(
            mode="identity",
            top=0,
            polarity="same",
            tolerance=tolerance,
            precursor_tolerance=options.precursor_tolerance,
        )
    )
    top = max(_ANALOGUE_HITS, 10 * options.top)
    related = searcher_of(
        SearchOptions(
            mode="hybrid",
            top=top,
            polarity="same",
            tolerance=tolerance,
            min_score=options.min_score,
            min_matches=max(_ANALOGUE_PEAKS, options.min_matches),
        )
    )
    reader = Reader(options, notes, is_query=True, threads=same.threads)
    warn_of_second_library(inputs)
    for whole in (batch.expanded() for batch in batches(inputs, reader)):
        for start in range(0, len(whole), BATCH_SPECTRA):
            queries = whole.slice(start, start + BATCH_SPECTRA)
            if options.polarity:
                queries = _with_polarity(queries, POLARITIES[options.polarity])
            found = _all_hits(same, queries)
            same.search.count_doubts(queries, notes)
            answers = [annotating.matches(same.search, queries, found, options)]
            answers += _analogues(related, queries, answers[0], options) if options.analogs else []
            parts.append(Answered.of(queries, found.counts, answers))
            if options.progress:
                options.progress(len(queries))
    same.search.count_left_out(notes)
    _note_mixed(same.search.snapshot, parts, notes)
    _note_repeated_ids(parts, notes)
    fields = names_in(options.fields), names_in(options.query_fields)
    annotations = Annotations([same.search, related.search], parts, *fields, notes)
    notes.warn()
    return annotations


def find(snapshot: Snapshot, remote: "RemoteIndex | None", options: FindJobOptions) -> Finds:
    index, asked, notes = snapshot.index, options.part(FindOptions), Notes()
    require_search_sections(index, "find")
    if len(masses_of(asked)[1]) or asked.precursor is not None:
        notes.count(
            "left out {} of the index for lack of a precursor",
            snapshot.table.lacking(index, "precursor_mz"),
        )
    if index.settings.is_lean:
        notes.remark(f"{index.path} is lean, so only its cleaned peaks can be found")
    sids = (
        np.concatenate(list(remote.over_segments(find_sids, asked)))
        if remote
        else find_sids(snapshot, asked)
    )
    library, fields = LibraryFields(snapshot), names_in(options.fields)
    cells, records = stored_cells(index, snapshot.stored, sids), library.records(sids, fields)
    for column, key in further_columns(fields, COLUMNS, "library_").items():
        cells[column] = library.cells(key, sids, records)
        if len(sids) and not has_value(column, cells[column]):
            notes.remark(f"no spectrum that was found has the field {key!r}")
    notes.warn()
    return Finds(cells, notes.lines(), snapshot, asked)
