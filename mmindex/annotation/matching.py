"""Naming the MS2 spectra of one run by the library spectra of their precursors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmindex.annotation import confidence, standards
from mmindex.annotation.compounds import Compounds
from mmindex.annotation.evidence import evidence_of, note_contradicted
from mmindex.annotation.libraries import Library, chunks_of, matches_of
from mmindex.annotation.mass_offset import mass_offset
from mmindex.annotation.options import AnnotateOptions
from mmindex.annotation.ranking import (
    FILTERED_OUT,
    MATCH,
    NO_SHARED_PEAK,
    NOTHING_AT_MASS,
    rank,
    unranked,
)
from mmindex.index.columns import some_records
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, find_fields
from mmindex.spectra.tolerance import seconds_of, tolerance_of

SURE = 0.9  # the chance of the compound for level 2, and of the formula for level 3
_GOOD_SCORE, _ENOUGH_PEAKS = 0.5, 3  # a level needs one of the two, however well the mass fits
_RULED_OUT = 0.05  # an isomer with less than this share of its formula's best confidence
MOST_HITS = 1000  # of one query in one library: more repeats of an ion add nothing to the evidence
_NOTICEABLE_SHIFT = 0.2  # of the tolerance: a precursor that the offset moves more is searched anew
_WIDEST_DA, _USUAL_MZ = 0.05, 500  # a wider precursor tolerance suggests low resolution
_LOW_RESOLUTION = (
    "confidence, q_value and level need exact precursors, and --precursor-tolerance is wide; with "
    "precursors of low resolution, a third or more of the accepted formulas may be wrong"
)


def match_search(options: AnnotateOptions, top: int = 0) -> SearchOptions:
    """Every library spectrum of a query's precursor is evidence, whatever its score."""
    return SearchOptions(
        mode="identity",
        top=top,
        polarity="same",
        tolerance=options.tolerance,
        precursor_tolerance=options.precursor_tolerance,
        filter=options.filter,
    )


class Candidates(NamedTuple):
    """The candidate compounds of some queries, as three arrays of one length."""

    answers: Array
    evidence: Array
    names: Array

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        return cls(*(np.concatenate(arrays, dtype=arrays[0].dtype) for arrays in zip(*parts)))

    def take(self, places: Array) -> "Candidates":
        return Candidates(*(array[places] for array in self))


def _corrected(queries: Batch, ppm: float) -> Batch:
    own = queries.with_own_rows()
    own.rows["precursor_mz"] /= 1 + ppm / 1e6
    return own


def _name_isomers(candidates: Candidates, groups: Array, shown: Array, rt_tolerance: float) -> None:
    answers, names = candidates.answers, candidates.names
    chances, best = answers["confidence"], np.zeros(len(groups))
    np.maximum.at(best, groups, chances)
    possible = np.flatnonzero((chances >= _RULED_OUT * best[groups]) | answers["is_in_time"])
    possible = possible[np.lexsort((-chances[possible], groups[possible]))]
    starts, stops = (
        groups[possible].searchsorted(groups[shown], side) for side in ("left", "right")
    )
    is_at_other_time = ~answers["is_in_time"] & (abs(answers["rt_error"]) > rt_tolerance)
    has_rival = stops - starts > np.isin(shown, possible)
    for at, start, stop in zip(*(one[has_rival].tolist() for one in (shown, starts, stops))):
        rivals = [other for other in possible[start:stop].tolist() if other != at]
        if answers["is_in_time"][at]:  # the time rules out only isomers whose time is known
            rivals = [other for other in rivals if not is_at_other_time[other]]
        listed = [answers["isomers"][at], *(names[other] for other in rivals)]
        answers["isomers"][at] = "; ".join(dict.fromkeys(filter(None, listed))) or None


class Matcher:
    """The libraries of a job, searched by precursor."""

    def __init__(self, libraries: Sequence[Library], options: AnnotateOptions) -> None:
        self.searchers = [library.searcher_of(match_search(options)) for library in libraries]
        self.searches = [searcher.search for searcher in self.searchers]
        capped = match_search(options, MOST_HITS)
        self._capped = [library.searcher_of(capped) for library in libraries]
        self._capped_queries = 0
        self._standards = next((n for n, one in enumerate(libraries) if one.is_standards), None)
        self._options = options

    def candidates(self, queries: Batch, ppm: float = 0) -> tuple[Candidates, Array]:
        """With each query's reason, should it get no answer. Hits are dropped chunk by chunk.

        `ppm` moves the window of the search. The evidence has the errors as they were measured.
        """
        moved = _corrected(queries, ppm) if ppm else queries
        at_mass = np.sum([search.candidates(moved) for search in self.searches], axis=0)
        cleaning = self.searches[0].snapshot.index.settings.cleaning
        parts, reasons = [], np.where(at_mass > 0, NO_SHARED_PEAK, NOTHING_AT_MASS)
        for first, chunk in chunks_of(moved, np.minimum(at_mass, MOST_HITS)):
            own = slice(first, first + len(chunk))
            is_crowded = at_mass[own].max() > MOST_HITS
            every = [
                one.all_hits(chunk) for one in (self._capped if is_crowded else self.searchers)
            ]
            if is_crowded and not ppm:
                most = np.max([found.counts for found in every], axis=0)
                self._capped_queries += int(np.count_nonzero(most == MOST_HITS))
            measured = queries.slice(own.start, own.stop)
            compounds = Compounds.of(matches_of(self.searches, every))
            answers = unranked(MATCH, compounds, self._options)
            if self._standards is not None:
                standards.prefer_standards(
                    answers, compounds, measured, self._standards, self._options
                )
            answers["owner"] += first
            best = some_records(
                compounds.matches.records, compounds.matches.entries[compounds.starts]
            )
            names = np.array(find_fields(*best[1:], NAME_KEYS).tolist(), object)
            evidence = evidence_of(compounds, measured, cleaning)
            parts.append(Candidates(answers, evidence, names))
            refusals = np.max([found.counts for found in every], axis=0)
            reasons[own] = np.where(refusals < 0, refusals, reasons[own])
            reasons[answers["owner"]] = FILTERED_OUT
        return Candidates.joined(parts), reasons

    def _calibrated(self, queries: Batch, notes: Notes) -> tuple[Candidates, Array, float]:
        """The candidates and reasons once the run's mass offset is corrected, and that offset."""
        candidates, reasons = self.candidates(queries)
        offset = mass_offset(candidates.answers["owner"], candidates.evidence)
        if offset is None:
            return candidates, reasons, 0
        notes.remark(
            f"{queries.origin.name or 'the queries'}: corrected the precursors for a mass offset "
            f"of {offset.ppm:+.1f} ppm, measured on {offset.ions:,} matched ions"
        )
        precursors = queries.rows["precursor_mz"]
        reach = tolerance_of(self._options.precursor_tolerance).at(precursors)
        is_moved = abs(offset.ppm) / 1e6 * precursors > _NOTICEABLE_SHIFT * reach
        if is_moved.any():
            again, reasons[is_moved] = self.candidates(queries.kept(is_moved), offset.ppm)
            again.answers["owner"] = np.flatnonzero(is_moved)[again.answers["owner"]]
            rest = candidates.take(~is_moved[candidates.answers["owner"]])
            candidates = Candidates.joined([rest, again])
        return candidates, reasons, offset.ppm

    def answers(self, queries: Batch, notes: Notes) -> tuple[Array, Array]:
        """The answers of queries from one run, but for their q-values, and each query's reason."""
        candidates, reasons, ppm = self._calibrated(queries, notes)
        answers, evidence, _ = candidates
        chances = confidence.chances_of(answers["owner"], evidence, ppm, len(queries))
        note_contradicted(answers["owner"], evidence, notes)
        self.searches[0].count_doubts(queries, notes)
        if self._standards is not None:
            standards.note_untimed_queries(queries, notes)
        return self.ranked(candidates, chances), reasons

    def note_limits(self, notes: Notes) -> None:
        """Once for a job: what of the libraries was not used, and what the chances do not cover."""
        if tolerance_of(self._options.precursor_tolerance).at(_USUAL_MZ) > _WIDEST_DA:
            notes.remark(_LOW_RESOLUTION)
        capped = (
            f"weighed only the best {MOST_HITS:,} library spectra for {{}}, whose ions have more"
        )
        notes.count(capped, self._capped_queries)
        for search in self.searches:
            search.count_left_out(notes)
        if self._standards is not None:
            standards.note_untimed_standards(self.searches[self._standards].snapshot, notes)

    def ranked(self, candidates: Candidates, chances: confidence.Chances) -> Array:
        """The candidates that are shown, in order and with their levels."""
        answers, evidence, _ = candidates
        answers["confidence"], answers["formula_chance"] = chances
        scores = answers["hit"]["score"]
        is_alike = scores >= _GOOD_SCORE
        has_spectrum = is_alike | (evidence["most matched peaks"] >= _ENOUGH_PEAKS)
        is_sure_formula = has_spectrum & (chances.formula >= SURE)
        # The right time does not make up for a poor spectrum.
        answers["is_in_time"] &= (is_alike | is_sure_formula) & ~evidence["contradicted"]
        is_standard = answers["is_in_time"]
        answers["isomers"][~is_standard] = None
        shown = rank(answers, np.where(is_standard, 1 + scores, chances.compound), self._options)

        groups = confidence.formula_groups(answers["owner"], evidence)
        _name_isomers(candidates, groups, shown, seconds_of(self._options.rt_tolerance))
        first = shown[answers["rank"][shown] == 1]
        answers["is_best_formula"] = np.isin(groups, groups[first])
        is_sure = is_sure_formula & (chances.compound >= SURE)
        levels = np.select([is_standard, is_sure, is_sure_formula], [1, 2, 3])
        answers["level"][first] = levels[first]
        return np.asarray(answers[shown])
