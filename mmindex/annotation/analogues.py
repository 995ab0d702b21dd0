"""Related compounds of another mass, for the queries that have no confident answer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.annotation.analogue_evidence import evidence_of, merits_of, peak_evidence
from mmindex.annotation.compounds import Compounds
from mmindex.annotation.libraries import Library, matches_of
from mmindex.annotation.options import AnnotateOptions
from mmindex.annotation.ranking import ANALOGUE, blank_answers, rank, unranked
from mmindex.native import Array
from mmindex.search.kernel_hits import Found
from mmindex.search.options import SearchOptions
from mmindex.search.searcher import Searcher
from mmindex.spectra.batch import Batch
from mmindex.spectra.differences import DIMERS, IonForm, may_be
from mmindex.spectra.tolerance import tolerance_of

_LEAST_HITS = 50  # the best spectra of each search, among which the compounds are looked for
_HITS_PER_COMPOUND = 10
_LEAST_MATCHES = 3
_USUAL_MZ = 1000  # where a precursor tolerance in ppm is turned into Da
_CHUNK_HITS = 1 << 15


class _Route(NamedTuple):
    """One search of one library. With a dimer, the queries are searched as its monomer."""

    searcher: Searcher
    dimer: IonForm | None = None

    def hits(self, queries: Batch) -> Found:
        if self.dimer is not None:
            queries = queries.with_own_rows()
            rows = queries.rows
            monomers = self.dimer.plain_mz(rows["precursor_mz"])
            is_possible = may_be(self.dimer, rows) & (monomers > 0)
            rows["precursor_mz"] = np.where(is_possible, monomers, np.nan)
            rows["polarity"] = self.dimer.polarity
        return self.searcher.all_hits(queries)


class AnalogueFinder:
    """The libraries of a job, searched in hybrid mode and for the monomers of dimers.

    Lighter and heavier compounds have a search each, which leaves out the query's own precursor.
    """

    def __init__(self, libraries: Sequence[Library], options: AnnotateOptions) -> None:
        self._top = max(_LEAST_HITS, _HITS_PER_COMPOUND * options.top)
        shared: dict[str, Any] = {
            "top": self._top,
            "polarity": "same",
            "tolerance": options.tolerance,
            "filter": options.filter,
            "min_score": options.min_score,
            "min_matches": max(_LEAST_MATCHES, options.min_matches),
        }
        near, far = tolerance_of(options.precursor_tolerance).at(_USUAL_MZ), options.max_delta
        sides = [(near, far), (-far, -near)] if near < far else []
        hybrid = [SearchOptions(mode="hybrid", precursor_delta=side, **shared) for side in sides]
        identity = SearchOptions(
            mode="identity", precursor_tolerance=options.precursor_tolerance, **shared
        )
        self._routes = [_Route(one.searcher_of(asked)) for one in libraries for asked in hybrid]
        for library in libraries:
            searcher = library.searcher_of(identity)
            self._routes += [_Route(searcher, dimer) for dimer in DIMERS]
        self.searches = [route.searcher.search for route in self._routes]
        self._options = options

    def _peak_evidence(self, queries: Batch, answers: Array) -> Array:
        evidence, tolerance = np.zeros((len(answers), 3)), tolerance_of(self._options.tolerance)
        for number in np.unique(answers["search"]).tolist():
            own = np.flatnonzero(answers["search"] == number)
            sids, entries = np.unique(answers["hit"]["sid"][own], return_inverse=True)
            library = self.searches[number].snapshot.stored.take(sids.astype(np.int64), ())
            owners = answers["owner"][own]
            evidence[own] = peak_evidence(queries, owners, library, entries, tolerance)
        return evidence

    def candidates(self, queries: Batch) -> tuple[Array, Array]:
        """Compounds whose precursor m/z is outside the query's tolerance, and their evidence."""
        matches = matches_of(self.searches, [route.hits(queries) for route in self._routes])
        precursors = queries.rows["precursor_mz"][matches.owners]
        tolerance = tolerance_of(self._options.precursor_tolerance)
        reach = tolerance.at(precursors)
        others = np.flatnonzero(abs(matches.hits["precursor_mz"] - precursors) > reach)
        answers = unranked(ANALOGUE, Compounds.of(matches.take(others)), self._options)
        is_dimer = np.array([route.dimer is not None for route in self._routes])[answers["search"]]
        ions, of_peaks = queries.rows[answers["owner"]], self._peak_evidence(queries, answers)
        return answers, evidence_of(ions, answers["hit"], of_peaks, is_dimer)

    def answers(self, queries: Batch) -> Array:
        """Each query's analogues, those with the best evidence first."""
        parts, step = [blank_answers(0)], max(_CHUNK_HITS // self._top, 1)
        for start in range(0, len(queries), step):
            answers, evidence = self.candidates(queries.slice(start, start + step))
            answers["owner"] += start
            parts.append(answers[rank(answers, merits_of(evidence), self._options)])
        return np.concatenate(parts, dtype=parts[0].dtype)
