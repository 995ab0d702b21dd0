"""The steps of `annotate`."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mmindex.annotation.analogues import AnalogueFinder
from mmindex.annotation.confidence import q_values
from mmindex.annotation.ei.matching import EiMatcher
from mmindex.annotation.libraries import Library
from mmindex.annotation.matching import Matcher
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import (
    ABOVE_FDR,
    MATCH,
    NOTHING,
    Answered,
    is_ei_match,
    is_first_match,
)
from mmindex.annotation.runs import runs_of, with_polarity
from mmindex.annotation.table import Annotations
from mmindex.index.columns import records_in
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.engine import Search
from mmindex.search.options import names_in
from mmindex.spectra.batch import BATCH_SPECTRA, Batch
from mmindex.spectra.identity import spectrum_ids
from mmindex.tables.columns import Column

_CONFIDENT = 0.5  # a query with such an answer gets no analogues


def _note_mixed_polarities(searches: Sequence[Search], parts: list[Answered], notes: Notes) -> None:
    """Many files of negative ions say 1+ too, so a charge does not settle the polarity."""
    found = [np.empty(0, np.int8)]
    for queries, _, answers in parts:
        is_unknown = queries.rows["polarity"][answers["owner"]] == 0
        best = answers[is_first_match(answers) & ~is_ei_match(answers) & is_unknown]
        for number in np.unique(best["search"]).tolist():
            sids = best["hit"]["sid"][best["search"] == number].astype(np.int64)
            found.append(searches[number].snapshot.stored.records(sids, ()).rows["polarity"])
    signs = np.concatenate(found)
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


def _set_q_values(parts: list[Answered]) -> None:
    """Over the first answers of the whole job. An isomer of a first answer shares its q-value."""
    are_first = [part.answers["is_best_formula"] & (part.answers["rank"] == 1) for part in parts]
    chances = [part.answers["formula_chance"][own] for part, own in zip(parts, are_first)]
    every = q_values(np.concatenate([np.empty(0), *chances]))
    ends = np.cumsum([*map(len, chances)])
    for (queries, _, answers), is_first, own in zip(parts, are_first, np.split(every, ends)):
        by_query = np.full(len(queries), np.nan)
        by_query[answers["owner"][is_first]] = own
        answers["q_value"] = np.where(
            answers["is_best_formula"], by_query[answers["owner"]], np.nan
        )


def _within_fdr(part: Answered, fdr: float) -> Answered:
    """A standard at its time stays. An analogue has no q-value to fail by."""
    queries, reasons, answers = part
    is_dropped = (answers["kind"] == MATCH) & ~(answers["q_value"] <= fdr) & (answers["level"] != 1)
    reasons[answers["owner"][is_dropped]] = ABOVE_FDR
    return Answered.of(queries, reasons, [answers[~is_dropped & (answers["kind"] != NOTHING)]])


def _only_named(part: Answered) -> Answered:
    owners = part.answers["owner"]
    return part._replace(answers=part.answers[np.isin(owners, owners[part.answers["level"] > 0])])


def _with_analogues(
    part: Answered, is_tandem: Array, finder: AnalogueFinder, first_search: int
) -> Answered:
    """`first_search` is the number that the finder's first search has in the job."""
    queries, reasons, answers = part
    is_good = (answers["confidence"] >= _CONFIDENT) | (answers["level"] > 0)
    is_unanswered = is_tandem.copy()
    is_unanswered[answers["owner"][is_good]] = False
    found = [answers[answers["kind"] != NOTHING]]
    for start in range(0, len(queries), BATCH_SPECTRA):
        own = is_unanswered[start : start + BATCH_SPECTRA]
        found.append(finder.answers(queries.slice(start, start + BATCH_SPECTRA).kept(own)))
        found[-1]["owner"] = start + np.flatnonzero(own)[found[-1]["owner"]]
        found[-1]["search"] += first_search
    return Answered.of(queries, reasons, found)


def _matched(
    queries: Batch, is_ei: Array, matcher: Matcher, ei_matcher: EiMatcher, notes: Notes
) -> Answered:
    """Each query of a run is named by the matcher of its kind."""
    found, reasons = [], np.empty(len(queries), int)
    for is_own, own_matcher in ((is_ei, ei_matcher), (~is_ei, matcher)):
        if is_own.any():
            own = queries if is_own.all() else queries.kept(is_own)
            answers, reasons[is_own] = own_matcher.answers(own, notes)
            answers["owner"] = np.flatnonzero(is_own)[answers["owner"]]
            found.append(answers)
    return Answered.of(queries, reasons, found)


def answered(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> tuple[list[Answered], list[Search]]:
    """The answers run by run, and the searches that they refer to by number."""
    matcher = Matcher(libraries, options)
    searches = list(matcher.searches)
    ei_matcher = EiMatcher(libraries, options, searches)
    parts, are_ei = [], []
    for queries in runs_of(batches):
        are_ei.append(is_ei := ei_matcher.takes(queries, notes))
        queries = with_polarity(queries, options.polarity)
        parts.append(_matched(queries, is_ei, matcher, ei_matcher, notes))
        if options.progress:
            options.progress(len(queries))

    _note_mixed_polarities(searches, parts, notes)
    _set_q_values(parts)
    if options.fdr is not None:
        parts = [_within_fdr(part, options.fdr) for part in parts]
    if not all(is_ei.all() for is_ei in are_ei):
        if options.analogs:
            finder = AnalogueFinder(libraries, options)
            parts = [
                _with_analogues(part, ~is_ei, finder, len(searches))
                for part, is_ei in zip(parts, are_ei)
            ]
            searches += finder.searches
        matcher.note_limits(notes)
    if options.ri_tolerance is not None and not any(is_ei.any() for is_ei in are_ei):
        notes.unused("--ri-tolerance", "no query was compared with EI spectra")
    return parts, searches


def annotate(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
    of_queries: Mapping[Column, Array] | None = None,
) -> Annotations:
    """`of_queries` are further columns, with a value for each query."""
    parts, searches = answered(libraries, batches, options, notes)
    _note_repeated_ids(parts, notes)
    if options.named:
        parts = [*map(_only_named, parts)]
    fields = names_in(options.fields), names_in(options.query_fields)
    return Annotations(searches, parts, *fields, notes, of_queries)
