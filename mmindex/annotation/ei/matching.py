"""Naming the EI spectra of one run by all the EI spectra of the libraries."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmindex.annotation import ranking
from mmindex.annotation.compounds import Compounds
from mmindex.annotation.ei.cosine import EXACT, NOMINAL, search_at
from mmindex.annotation.ei.recognition import ei_queries, has_exact_masses
from mmindex.annotation.ei.retention_index import differ_in_scale, retention_indices
from mmindex.annotation.ei.weighted_library import WeightedLibrary
from mmindex.annotation.libraries import Library, chunks_of, matches_of
from mmindex.annotation.options import AnnotateOptions
from mmindex.index.columns import records_in
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import Tolerance, tolerance_of

_HITS_PER_COMPOUND = 4  # asked for at first: a query whose hits are of too few is searched again
_DEEPER = 8
_SAMPLED_QUERIES = 64
_LEAST_KEPT = 0.5  # of the score at nominal mass, for masses to count as exact
_GOOD_SCORE = 0.7

_UNCALIBRATED = (
    "left {} unnamed: EI matches have no q-value or confidence for --fdr and --min-confidence "
    "to keep them by; use --min-score"
)
_OTHER_SCALE = (
    "did not compare the retention index of {} with that of an answer, "
    "since only one of the two is on Fiehn's scale"
)
_NOT_EI = (
    "the library has only EI spectra, but {} among the queries did not look like EI; "
    "the field IONIZATION=EI marks such a spectrum"
)


class _Comparison(NamedTuple):
    library: WeightedLibrary
    tolerance: Tolerance


def _best_scores(library: WeightedLibrary, queries: Batch, tolerance: Tolerance) -> Array:
    found, scores = library.best_hits(queries, tolerance, 1), np.zeros(len(queries))
    scores[found.counts > 0] = found.hits["score"]
    return scores


def _agree_exactly(library: WeightedLibrary, queries: Batch) -> bool:
    """Some instruments of unit resolution write many digits. Their good matches do not hold up."""
    sample = queries.take(np.arange(0, len(queries), -(-len(queries) // _SAMPLED_QUERIES)))
    coarse, fine = (_best_scores(library, sample, one) for one in (NOMINAL, EXACT))
    is_good = coarse >= _GOOD_SCORE
    return not is_good.any() or bool((fine[is_good] / coarse[is_good]).mean() >= _LEAST_KEPT)


class EiMatcher:
    """It reads nothing of the libraries until some query may be an EI spectrum."""

    def __init__(
        self, libraries: Sequence[Library], options: AnnotateOptions, searches: list[Search]
    ) -> None:
        """It adds its own to the job's `searches`, to which answers refer by number."""
        self._libraries, self._options = libraries, options
        self._searchers = [library.searcher_of(SearchOptions()) for library in libraries]
        self._snapshots = [searcher.search.snapshot for searcher in self._searchers]
        self._numbers: dict[_Comparison, int] = {}
        self._searches = searches

    @cached_property
    def _weighted(self) -> list[WeightedLibrary]:
        return [
            part
            for library, searcher in zip(self._libraries, self._searchers)
            for part in WeightedLibrary.parts_of(searcher, library.is_standards, self._options)
        ]

    def takes(self, queries: Batch, notes: Notes) -> Array:
        """Whether each query is one to name as an EI spectrum."""
        is_ei = ei_queries(queries, self._snapshots)
        has_precursors = any(one.table.no_precursor < one.index.next_sid for one in self._snapshots)
        if not has_precursors and self._weighted:
            notes.count(_NOT_EI, int(np.count_nonzero(~is_ei)))
        return is_ei if is_ei.any() and self._weighted else np.zeros_like(is_ei)

    def answers(self, queries: Batch, notes: Notes) -> tuple[Array, Array]:
        """The answers, and each query's reason should it have none."""
        options, parts = self._options, [ranking.blank_answers(0)]
        reasons = np.full(len(queries), ranking.EI_UNCALIBRATED)
        if options.fdr is not None or options.min_confidence:
            notes.count(_UNCALIBRATED, len(queries))
            return parts[0], reasons
        are_exact = has_exact_masses(queries)
        for is_exact in np.unique(are_exact).tolist():
            places = np.flatnonzero(are_exact == is_exact)
            alike = queries.kept(are_exact == is_exact)
            comparisons = self._comparisons(alike, is_exact, notes)
            answers, reasons[places] = self._ranked(alike, comparisons)
            self._describe(answers, alike, comparisons, notes)
            answers["owner"] = places[answers["owner"]]
            parts.append(answers)
        if any(one.is_standards for one in self._weighted):
            notes.remark("EI matches to --standards have an rt_error, but no level")
        return np.concatenate(parts, dtype=ranking.ANSWER), reasons

    def _comparisons(self, queries: Batch, is_exact: bool, notes: Notes) -> list[_Comparison]:
        comparisons, said = [], dict[str, None]()
        for library in self._weighted:
            if "tolerance" in self._options.given():
                tolerance, why = tolerance_of(self._options.tolerance), "as --tolerance asks"
            elif not (is_exact and library.is_exact):
                tolerance, why = NOMINAL, "for nominal masses"
            elif _agree_exactly(library, queries):
                tolerance, why = EXACT, "where both sides have exact masses"
            else:
                tolerance, why = NOMINAL, f"where the masses do not agree within {EXACT}"
            comparisons.append(comparison := _Comparison(library, tolerance))
            said[f"within {tolerance} {why}"] = None
            if comparison not in self._numbers:
                self._numbers[comparison] = len(self._searches)
                self._searches.append(Search(library.snapshot, search_at(tolerance)))
        sentence = f"compared {{}} as EI by a mass-weighted cosine, {' and '.join(said)}"
        notes.count(sentence, len(queries))
        return comparisons

    def _ranked(self, queries: Batch, comparisons: list[_Comparison]) -> tuple[Array, Array]:
        """Ask for more and more hits, until each query has enough compounds."""
        most = max(len(one.library.sids) for one in comparisons)
        depth = _HITS_PER_COMPOUND * (self._options.top + 1) if self._options.top else most + 1
        parts, reasons = [], np.empty(len(queries), int)
        is_open = np.ones(len(queries), bool)
        while is_open.any():
            places = np.flatnonzero(is_open)
            for first, chunk in chunks_of(queries.kept(is_open), np.full(len(places), depth)):
                own = places[first : first + len(chunk)]
                answers, reasons[own], is_open[own] = self._at_depth(chunk, comparisons, depth)
                answers["owner"] = own[answers["owner"]]
                parts.append(answers[~is_open[answers["owner"]]])
            depth = min(depth * _DEEPER, most + 1)
        return np.concatenate(parts, dtype=ranking.ANSWER), reasons

    def _at_depth(
        self, queries: Batch, comparisons: list[_Comparison], depth: int
    ) -> tuple[Array, Array, Array]:
        """The answers, the reasons, and whether hits beyond `depth` could change each query's."""
        options, count = self._options, len(queries)
        every = [library.best_hits(queries, tolerance, depth) for library, tolerance in comparisons]
        unseen = np.zeros(count)  # no hit that was left out scores more
        for found in every:
            is_full = found.counts == depth
            last = found.hits["score"][found.offsets()[1:][is_full] - 1]
            unseen[is_full] = np.maximum(unseen[is_full], last)
        counts = np.max([found.counts for found in every], axis=0)
        reasons = np.where(counts < 0, counts, ranking.NO_SHARED_EI_PEAK)

        matches = matches_of([self._searches[self._numbers[one]] for one in comparisons], every)
        if options.ri_tolerance is not None:
            reasons[matches.owners] = ranking.OUTSIDE_RI
            ours = retention_indices(records_in(queries))[matches.owners]
            theirs = self._library_indices(comparisons, matches.libraries, matches.hits)
            is_far = (abs(ours - theirs) > options.ri_tolerance) & ~differ_in_scale(ours, theirs)
            matches = matches.take(np.flatnonzero(~is_far))
        reasons[matches.owners] = ranking.FILTERED_OUT
        answers = ranking.unranked(ranking.MATCH, Compounds.of(matches), options)
        owners, scores = answers["owner"], answers["hit"]["score"]
        shown = answers[ranking.rank(answers, answers["best_score"], options)]

        # The last answer's lead needs one compound more.
        is_certain = answers["best_score"] >= unseen[owners]
        passes = answers["passes"] & (scores >= unseen[owners])
        certain, passing = (
            np.bincount(owners[one], minlength=count) for one in (is_certain, passes)
        )
        is_settled = (unseen == 0) | (passing > options.top)
        is_settled |= (unseen < options.min_score) & (certain > passing)
        return shown, reasons, ~is_settled

    @staticmethod
    def _library_indices(comparisons: list[_Comparison], numbers: Array, hits: Array) -> Array:
        indices = np.empty(len(hits))
        for number, (library, _) in enumerate(comparisons):
            is_own = numbers == number
            indices[is_own] = library.retention_indices[library.places_of(hits[is_own])]
        return indices

    def _describe(
        self, answers: Array, queries: Batch, comparisons: list[_Comparison], notes: Notes
    ) -> None:
        """Fill in what only the answers that are shown need."""
        owners, hits, numbers = answers["owner"], answers["hit"], answers["search"].copy()
        indices = retention_indices(records_in(queries))
        ours, theirs = indices[owners], self._library_indices(comparisons, numbers, hits)
        is_other_scale = differ_in_scale(ours, theirs)
        answers["ri_error"] = np.where(is_other_scale, np.nan, ours - theirs)
        if self._options.ri_tolerance is not None:
            notes.count(_OTHER_SCALE, len(np.unique(owners[is_other_scale])))
            sentence = "--ri-tolerance could not check {}: the query or an answer has no index"
            notes.count(sentence, len(np.unique(owners[np.isnan(ours - theirs)])))
        for number, comparison in enumerate(comparisons):
            (library, tolerance), rows = comparison, np.flatnonzero(numbers == number)
            answers["search"][rows] = self._numbers[comparison]
            answers["reverse_score"][rows] = library.reverse_scores(
                queries, tolerance, owners[rows], hits[rows]
            )
            if library.is_standards:
                standards = library.snapshot.stored.records(hits["sid"][rows].astype(np.int64), ())
                times = queries.rows["retention_time"][owners[rows]]
                answers["rt_error"][rows] = times - standards.rows["retention_time"]
