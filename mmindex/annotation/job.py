"""The steps of `annotate`."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.annotation.analogues import AnalogueFinder
from mmindex.annotation.confidence import q_values
from mmindex.annotation.ei.matching import EiMatcher
from mmindex.annotation.libraries import Library
from mmindex.annotation.matching import MOST_HITS, Matcher
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import ABOVE_FDR, CONFIDENT, MATCH, NOTHING, Answered
from mmindex.annotation.table import Annotations
from mmindex.index.columns import records_in
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.engine import Search
from mmindex.search.options import names_in
from mmindex.spectra.batch import BATCH_SPECTRA, Batch, join
from mmindex.spectra.identity import spectrum_ids
from mmindex.spectra.rows import POLARITIES

_RUN_SPECTRA = 1 << 16  # a longer file has its mass offset measured for each such part
_RUN_PEAKS = 1 << 24


def _runs(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The queries of one file at a time."""
    held: list[Batch] = []
    spectra = peaks = 0
    for batch in batches:
        if held and (
            batch.origin != held[0].origin or spectra >= _RUN_SPECTRA or peaks >= _RUN_PEAKS
        ):
            yield join(held)
            held, spectra, peaks = [], 0, 0
        held.append(batch)
        spectra, peaks = spectra + len(batch), peaks + len(batch.mz)
    if held:
        yield join(held)


def _with_polarity(queries: Batch, sign: int) -> Batch:
    own = copy.copy(queries)
    own.rows = queries.rows.copy()
    own.rows["polarity"][own.rows["polarity"] == 0] = sign
    return own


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


class _EiPart(NamedTuple):
    """A whole run, which of its queries are EI spectra, and their answers and reasons."""

    run: Batch
    is_ei: Array
    answers: Array
    reasons: Array


def _with_ei(tandem: Answered | None, ei: _EiPart, first_search: int) -> Answered:
    """The rows of both kinds of queries, in the order of their run."""
    reasons = np.empty(len(ei.run), int)
    reasons[ei.is_ei] = ei.reasons
    ei.answers["owner"] = np.flatnonzero(ei.is_ei)[ei.answers["owner"]]
    ei.answers["search"] += first_search
    if tandem is None:
        return Answered.of(ei.run, reasons, [ei.answers])
    reasons[~ei.is_ei] = tandem.counts
    tandem.answers["owner"] = np.flatnonzero(~ei.is_ei)[tandem.answers["owner"]]
    return Answered.of(ei.run, reasons, [tandem.answers, ei.answers])


def annotate(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> Annotations:
    options.note_unused(notes)
    matcher, parts = Matcher(libraries, options), []
    ei_matcher, ei_parts = EiMatcher(libraries, options), list[_EiPart | None]()
    for queries in _runs(batches):
        if (is_ei := ei_matcher.takes(queries, notes)).any():
            ei_parts.append(
                _EiPart(queries, is_ei, *ei_matcher.answers(queries.kept(is_ei), notes))
            )
            if options.progress:
                options.progress(int(is_ei.sum()))
            if is_ei.all():
                continue
            queries = queries.kept(~is_ei)
        else:
            ei_parts.append(None)
        if options.polarity:
            queries = _with_polarity(queries, POLARITIES[options.polarity])
        answers, reasons = matcher.answers(queries, notes)
        matcher.searches[0].count_doubts(queries, notes)
        parts.append(Answered.of(queries, reasons, [answers]))
        if options.progress:
            options.progress(len(queries))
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
    for library, search in zip(libraries, searches) if parts or not ei_parts else ():
        search.count_left_out(notes)
        if library.is_standards:
            _note_untimed(search, parts, notes)
    _note_mixed_polarities(searches, parts, notes)
    if options.ri_tolerance is not None and not any(ei_parts):
        notes.unused("--ri-tolerance", "no query was compared with EI spectra")
    tandem, parts = iter(parts), []
    for ei in ei_parts:
        if ei is None:
            parts.append(next(tandem))
        else:
            parts.append(_with_ei(None if ei.is_ei.all() else next(tandem), ei, len(searches)))
    searches += ei_matcher.searches
    _note_repeated_ids(parts, notes)
    fields = names_in(options.fields), names_in(options.query_fields)
    annotations = Annotations(searches, parts, *fields, notes)
    notes.warn()
    return annotations
