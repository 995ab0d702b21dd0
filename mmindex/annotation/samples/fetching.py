"""Finding some compounds in a large index of runs, without annotating all its spectra.

The compounds' library spectra fetch candidates, which are annotated against the whole library.
Three things that decide an answer depend on the spectra that are not fetched:

    the q-value         is estimated from a random sample of them, with a margin
    the mass offset     is taken to be that of the sample
    the run's coverage  is taken to be low, which gives the lowest confidence

A file can be missed only through these guesses. So each candidate is also judged at its best, with
no mass error and a close rival excused. A file that has a compound only then is annotated whole.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.annotation import confidence
from mmindex.annotation.libraries import Library
from mmindex.annotation.mass_offset import mass_offset
from mmindex.annotation.matching import Candidates, Matcher
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import is_first_match
from mmindex.annotation.runs import runs_of, with_polarity
from mmindex.annotation.samples.sightings import Sighting, sightings_of
from mmindex.annotation.samples.wanted import Wanted
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.options import SearchOptions
from mmindex.search.searcher import Searcher
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch, Origin
from mmindex.spectra.peaks import best_of_each
from mmindex.spectra.tolerance import tolerance_of

FEWEST_SPECTRA = 1 << 15  # a smaller index is annotated whole, which is quick and needs no guess
SAMPLE_SPECTRA = 1 << 12

_POOL_SPECTRA = 1 << 14
_LIBRARY_SPECTRA = 16  # searched at once, since each may have very many hits
_MOST_OFFSET = 50e-6
_CLOSE_RIVAL = 0.5  # of the first answer's confidence
_FDR_MARGIN, _STANDARD_ERRORS = 1.2, 3
_LOW_COVERAGE = 10  # so many queries are assumed for each one that is there
_LEAST_QUERIES = 1000
_ABOVE_FDR = (
    "kept {} with an estimated q-value above --fdr, so as to miss no file; a row whose q_value is "
    "above it may be absent from the table of all compounds"
)


class Runs(NamedTuple):
    """An open index of runs."""

    snapshot: Snapshot
    searcher_of: Callable[[SearchOptions], Searcher]

    def origins(self, sids: Array) -> list[Origin]:
        stored = self.snapshot.stored
        _, firsts, codes = np.unique(
            stored.sources(sids).codes, return_index=True, return_inverse=True
        )
        known = [stored.origin(sid) for sid in sids[firsts].tolist()]
        return [known[code] for code in codes.tolist()]

    def pools(self, sids: Array, polarity: str | None) -> Iterator[tuple[slice, Batch]]:
        """Some spectra at a time, from whichever files, with their places among the SIDs."""
        for start in range(0, len(sids), _POOL_SPECTRA):
            own = slice(start, start + _POOL_SPECTRA)
            yield own, with_polarity(self.snapshot.stored.take(sids[own]), polarity)

    def whole(self, origins: set[Origin]) -> Iterator[Batch]:
        """All the spectra of some files."""
        index, stored, sid = self.snapshot.index, self.snapshot.stored, 0
        while origins and sid < index.next_sid:
            stop = stored.end_of_run(sid)
            for batch in stored.batches(sid, stop) if stored.origin(sid) in origins else ():
                is_kept = ~index.removed.holds(np.arange(sid, sid + len(batch)))
                sid += len(batch)
                if is_kept.any():
                    yield batch.kept(is_kept)
            sid = stop


def fetched(
    runs: Runs, wanted: Wanted, search_for: Callable[[Batch], SearchOptions]
) -> tuple[Array, Array]:
    """The SIDs that the wanted spectra hit, and the precursor m/z of the one that hit each best."""
    sids, scores, precursors = np.empty(0, np.int64), np.empty(0), np.empty(0)
    for library in wanted.compounds:
        own = wanted.sids(library)
        for start in range(0, len(own), _LIBRARY_SPECTRA):
            spectra = library.stored.take(own[start : start + _LIBRARY_SPECTRA])
            found = runs.searcher_of(search_for(spectra)).all_hits(spectra)
            theirs = np.repeat(spectra.rows["precursor_mz"], np.maximum(found.counts, 0))
            sids = np.append(sids, found.hits["sid"].astype(np.int64))
            scores = np.append(scores, found.hits["score"])
            best = best_of_each(sids, scores)
            sids, scores, precursors = sids[best], scores[best], np.append(precursors, theirs)[best]
    return sids, precursors


def _search_at_precursor(options: AnnotateJobOptions, spectra: Batch) -> SearchOptions:
    """Wide enough for a precursor that only its run's mass offset brings within the tolerance."""
    highest = float(np.nan_to_num(spectra.rows["precursor_mz"]).max())
    reach = tolerance_of(options.precursor_tolerance).at(highest) + _MOST_OFFSET * highest
    return SearchOptions(
        mode="identity",
        top=0,
        polarity="same",
        tolerance=options.tolerance,
        precursor_tolerance=round(reach, 4),
    )


class _ErrorRates:
    """The q-values of the whole job, from the chances of the candidates and of a sample."""

    def __init__(self, candidates: Array, sample: Array, sample_weight: float) -> None:
        errors = 1 - np.concatenate([candidates, sample])
        order = np.argsort(errors)
        is_sampled = order >= len(candidates)
        weights = np.where(is_sampled, sample_weight, 1)
        self._errors = errors[order]
        self._sampled, self._answers, self._wrong = (
            np.append(0, np.cumsum(one)) for one in (is_sampled, weights, weights * self._errors)
        )

    def q_values(self, chances: Array) -> Array:
        at = self._errors.searchsorted(1 - chances, "right")
        shares = (self._wrong[at] + 1 - chances) / (self._answers[at] + 1)
        return np.asarray(np.maximum(shares, confidence.least_q_values(chances)))

    def may_pass(self, answers: Array, fdr: float) -> Array:
        """Errors between 0 and e have a standard deviation of at most e / 2."""
        chances = answers["formula_chance"]
        sampled = self._sampled[self._errors.searchsorted(1 - chances, "right")]
        doubt = _STANDARD_ERRORS * (1 - chances) / 2 / np.sqrt(sampled + _STANDARD_ERRORS**2)
        is_within = self.q_values(chances) - doubt <= _FDR_MARGIN * fdr
        return np.asarray(is_within | (answers["level"] == 1))


def _ranked(matcher: Matcher, candidates: Candidates, ppm: float, queries: int) -> Array:
    assumed = max(_LOW_COVERAGE * queries, _LEAST_QUERIES)
    chances = confidence.chances_of(candidates.answers["owner"], candidates.evidence, ppm, assumed)
    return matcher.ranked(candidates, chances)


def _answers(matcher: Matcher, queries: Batch, ppm: float) -> Array:
    return _ranked(matcher, matcher.candidates(queries, ppm)[0], ppm, len(queries))


def _first_chances(answers: Array) -> Array:
    return np.asarray(answers["formula_chance"][is_first_match(answers)])


def _sampled(
    runs: Runs, left_out: Array, matcher: Matcher, options: AnnotateJobOptions
) -> tuple[Array, float, float]:
    """Of a sample of the other spectra: the chances, what each stands for, and the mass offset."""
    index = runs.snapshot.index
    size = min(SAMPLE_SPECTRA, index.next_sid)
    sids = np.setdiff1d(np.random.default_rng(0).choice(index.next_sid, size, False), left_out)
    if not len(sids := sids[~index.removed.holds(sids)]):
        return np.empty(0), 1, 0
    queries = with_polarity(runs.snapshot.stored.take(sids), options.polarity)
    candidates, _ = matcher.candidates(queries)
    offset = mass_offset(candidates.answers["owner"], candidates.evidence)
    ppm = offset.ppm if offset else 0
    chances = _first_chances(_ranked(matcher, candidates, ppm, len(queries)))
    if options.progress:
        options.progress(len(queries))
    return chances, (index.spectra - len(left_out)) / len(sids), ppm


def _at_their_best(matcher: Matcher, queries: Batch, precursors: Array) -> Array:
    """The answers that lead, or nearly so, if the queries have these precursors."""
    exact = queries.with_own_rows()
    exact.rows["precursor_mz"] = precursors
    answers = _answers(matcher, exact, 0)
    firsts = answers["owner"].searchsorted(answers["owner"])
    is_close = answers["confidence"] >= _CLOSE_RIVAL * answers["confidence"][firsts]
    return np.asarray(answers[is_close])


def sightings_in(
    runs: Runs,
    wanted: Wanted,
    libraries: Sequence[Library],
    options: AnnotateJobOptions,
    notes: Notes,
) -> list[Sighting]:
    """In at least the files where annotating all the runs finds the wanted compounds."""
    sids, precursors = fetched(runs, wanted, lambda some: _search_at_precursor(options, some))
    if not len(sids):
        return []
    unfiltered: dict[str, Any] = {**options.given(), "top": 0, "min_confidence": 0}
    matcher, lenient = (Matcher(libraries, one) for one in (options, type(options)(**unfiltered)))
    searches, fdr = matcher.searches, options.counted_fdr
    sample, weight, ppm = _sampled(runs, sids, matcher, options)
    pools, chances = [], []
    for own, queries in runs.pools(sids, options.polarity):
        likely = _answers(matcher, queries, ppm)
        chances.append(_first_chances(likely))
        possible = _at_their_best(lenient, queries, precursors[own])
        possible = possible[wanted.of(possible, searches) >= 0]
        pools.append((queries, runs.origins(sids[own]), likely, possible))
        if options.progress:
            options.progress(len(queries))
    rates = _ErrorRates(np.concatenate(chances), sample, weight)

    def counted(answers: Array) -> Array:
        answers = answers[is_first_match(answers)]
        answers = answers[(wanted.of(answers, searches) >= 0) & rates.may_pass(answers, fdr)]
        answers["q_value"] = rates.q_values(answers["formula_chance"])
        return answers

    def places(answers: Array, origins: list[Origin]) -> set[tuple[Origin, int]]:
        files = (origins[owner] for owner in answers["owner"].tolist())
        return {*zip(files, wanted.of(answers, searches).tolist())}

    found: list[Sighting] = []
    seen, suspected = set[tuple[Origin, int]](), set[tuple[Origin, int]]()
    for queries, origins, likely, possible in pools:
        found += sightings_of(queries, answers := counted(likely), searches, origins)
        seen |= places(answers, origins)
        suspected |= places(possible[rates.may_pass(possible, fdr)], origins)
    doubtful = {origin for origin, _ in suspected - seen}
    found = [one for one in found if one.origin not in doubtful]
    whole = 0
    for run in runs_of(runs.whole(doubtful)):
        queries = with_polarity(run, options.polarity)
        found += sightings_of(queries, counted(matcher.answers(queries, Notes())[0]), searches)
        whole += len(queries)
        if options.progress:
            options.progress(len(queries))
    notes.remark(
        f"annotated {len(sids):,} candidates, and {whole:,} spectra of files that were in doubt, "
        f"of {runs.snapshot.index.spectra:,}; the q-values are estimates"
    )
    notes.count(_ABOVE_FDR, sum(one.q_value > fdr and one.level != 1 for one in found))
    matcher.note_limits(notes)
    return found
