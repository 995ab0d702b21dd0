"""The steps of `annotate`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.annotation.analogues import AnalogueFinder
from mmindex.annotation.confidence import q_values
from mmindex.annotation.ei.matching import EiMatcher
from mmindex.annotation.libraries import Library
from mmindex.annotation.matching import MOST_HITS, Matcher
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import ABOVE_FDR, CONFIDENT, MATCH, NOTHING, Answered, blank_answers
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


def _note_mixed_polarities(searches: Sequence[Search], parts: list[Answered], notes: Notes) -> None:
    """Many files of negative ions say 1+ too, so a charge does not settle the polarity."""
    found = [np.empty(0, np.int8)]
    for queries, _, answers in parts:
        is_unknown = queries.rows["polarity"][answers["owner"]] == 0
        best = answers[(answers["kind"] == MATCH) & (answers["rank"] == 1) & is_unknown]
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


def _with_analogues(part: Answered, finder: AnalogueFinder, first_search: int) -> Answered:
    queries, reasons, answers = part
    is_unanswered = np.ones(len(queries), bool)
    is_unanswered[
        answers["owner"][(answers["confidence"] >= CONFIDENT) | (answers["level"] > 0)]
    ] = False
    found = [answers[answers["kind"] != NOTHING]]
    for start in range(0, len(queries), BATCH_SPECTRA):
        own = is_unanswered[start : start + BATCH_SPECTRA]
        found.append(finder.answers(queries.slice(start, start + BATCH_SPECTRA).kept(own)))
        found[-1]["owner"] = start + np.flatnonzero(own)[found[-1]["owner"]]
        found[-1]["search"] += first_search
    return Answered.of(queries, reasons, found)


def _note_untimed(library: Search, parts: list[Answered], notes: Notes) -> None:
    times = (block.rows["retention_time"] for block in library.snapshot.stored.blocks())
    untimed = sum(int(np.isnan(own).sum()) for own in times)
    notes.count("found no retention time for {} of the standards, which level 1 needs", untimed)
    untimed = sum(int(np.isnan(part.queries.rows["retention_time"]).sum()) for part in parts)
    notes.count("found no retention time for {} among the queries, which level 1 needs", untimed)


class _Run(NamedTuple):
    """Some queries, which of them are EI spectra, and the answers and reasons of those."""

    queries: Batch
    is_ei: Array
    ei_answers: Array
    ei_reasons: Array

    @classmethod
    def of(cls, queries: Batch, matcher: EiMatcher, notes: Notes) -> "_Run":
        is_ei = matcher.takes(queries, notes)
        if not is_ei.any():
            return cls(queries, is_ei, blank_answers(0), np.empty(0, int))
        return cls(queries, is_ei, *matcher.answers(queries.kept(is_ei), notes))

    @property
    def is_all_ei(self) -> bool:
        return bool(self.is_ei.any() and self.is_ei.all())

    def tandem_queries(self, polarity: str | None) -> Batch:
        queries = self.queries.kept(~self.is_ei) if self.is_ei.any() else self.queries
        return with_polarity(queries, polarity)

    def with_tandem(self, tandem: Answered | None, first_ei_search: int) -> Answered:
        """The rows of both kinds of queries, in order."""
        if tandem is not None and not self.is_ei.any():
            return tandem
        parts, reasons = [self.ei_answers], np.empty(len(self.queries), int)
        reasons[self.is_ei] = self.ei_reasons
        self.ei_answers["owner"] = np.flatnonzero(self.is_ei)[self.ei_answers["owner"]]
        self.ei_answers["search"] += first_ei_search
        if tandem is not None:
            reasons[~self.is_ei] = tandem.reasons
            tandem.answers["owner"] = np.flatnonzero(~self.is_ei)[tandem.answers["owner"]]
            parts.append(tandem.answers)
        return Answered.of(self.queries, reasons, parts)


def _finished(
    parts: list[Answered],
    matcher: Matcher,
    libraries: Sequence[Library],
    options: AnnotateJobOptions,
    notes: Notes,
) -> tuple[list[Answered], list[Search]]:
    """Add the q-values and the analogues, once all the job's tandem answers are known.

    Returns the answers, and the searches that they refer to by number.
    """
    sentence = f"weighed only the best {MOST_HITS:,} library spectra for {{}}, whose ions have more"
    notes.count(sentence, matcher.capped_queries)
    _set_q_values(parts)
    if options.fdr is not None:
        parts = [_within_fdr(part, options.fdr) for part in parts]
    searches = list(matcher.searches)
    if options.analogs:
        finder = AnalogueFinder(libraries, options)
        parts = [_with_analogues(part, finder, len(searches)) for part in parts]
        searches += finder.searches
    for library, search in zip(libraries, searches) if parts else ():
        search.count_left_out(notes)
        if library.is_standards:
            _note_untimed(search, parts, notes)
    _note_mixed_polarities(searches, parts, notes)
    return parts, searches


def answered(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> tuple[list[Answered], list[Search]]:
    """The answers run by run, and the searches that they refer to by number."""
    matcher, ei_matcher = Matcher(libraries, options), EiMatcher(libraries, options)
    runs, parts = [], []
    for queries in runs_of(batches):
        runs.append(run := _Run.of(queries, ei_matcher, notes))
        if not run.is_all_ei:
            own = run.tandem_queries(options.polarity)
            answers, reasons = matcher.answers(own, notes)
            matcher.searches[0].count_doubts(own, notes)
            parts.append(Answered.of(own, reasons, [answers]))
        if options.progress:
            options.progress(len(queries))
    parts, searches = _finished(parts, matcher, libraries, options, notes)
    tandem = iter(parts)
    parts = [
        run.with_tandem(None if run.is_all_ei else next(tandem), len(searches)) for run in runs
    ]
    searches += ei_matcher.searches
    if options.ri_tolerance is not None and not any(run.is_ei.any() for run in runs):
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
    fields = names_in(options.fields), names_in(options.query_fields)
    return Annotations(searches, parts, *fields, notes, of_queries)
