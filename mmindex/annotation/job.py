"""The steps of `annotate`."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate

import numpy as np

from mmindex.annotation.analogues import analogue_search, analogues
from mmindex.annotation.options import AnnotateJobOptions, AnnotateOptions
from mmindex.annotation.ranking import ANSWER, MATCH, Answered, matches
from mmindex.annotation.table import Annotations
from mmindex.index.columns import records_in
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found
from mmindex.search.options import SearchOptions, names_in
from mmindex.search.searcher import Searcher
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import BATCH_SPECTRA, Batch
from mmindex.spectra.identity import spectrum_ids
from mmindex.spectra.rows import POLARITIES


def _with_polarity(queries: Batch, sign: int) -> Batch:
    own = copy.copy(queries)
    own.rows = queries.rows.copy()
    own.rows["polarity"][own.rows["polarity"] == 0] = sign
    return own


def _note_mixed_polarities(snapshot: Snapshot, parts: list[Answered], notes: Notes) -> None:
    """Many files of negative ions say 1+ too, so a charge does not settle the polarity."""
    sids = [np.empty(0, np.int64)]
    for queries, _, answers in parts:
        is_best = (answers["kind"] == MATCH) & (answers["rank"] == 1)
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


def match_search(options: AnnotateOptions) -> SearchOptions:
    """Every library spectrum of a query's precursor is evidence, so none is filtered out."""
    return SearchOptions(
        mode="identity",
        top=0,
        polarity="same",
        tolerance=options.tolerance,
        precursor_tolerance=options.precursor_tolerance,
    )


def _ranked_matches(
    search: Search, options: AnnotateOptions, queries: Batch, found: Found
) -> tuple[Array, Array]:
    return found.counts, matches(search, queries, found, options)


def annotate(
    searcher_of: Callable[[SearchOptions], Searcher],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> Annotations:
    same, related = searcher_of(match_search(options)), searcher_of(analogue_search(options))
    parts = []
    for whole in batches:
        for start in range(0, len(whole), BATCH_SPECTRA):
            queries = whole.slice(start, start + BATCH_SPECTRA)
            if options.polarity:
                queries = _with_polarity(queries, POLARITIES[options.polarity])
            # Each task's hits are dropped once they are ranked, so memory follows the answers.
            counts, ranked = zip(
                *same.run([queries], partial(_ranked_matches, same.search, options))
            )
            for first, own in zip(accumulate(map(len, counts), initial=0), ranked):
                own["owner"] += first
            same.search.count_doubts(queries, notes)
            answers = [np.concatenate(ranked, dtype=ANSWER)]
            if options.analogs:
                answers.append(analogues(related, queries, answers[0], options))
            parts.append(Answered.of(queries, np.concatenate(counts), answers))
            if options.progress:
                options.progress(len(queries))
    same.search.count_left_out(notes)
    _note_mixed_polarities(same.search.snapshot, parts, notes)
    _note_repeated_ids(parts, notes)
    fields = names_in(options.fields), names_in(options.query_fields)
    annotations = Annotations([same.search, related.search], parts, *fields, notes)
    notes.warn()
    return annotations
