"""Related compounds of another mass, for the queries that have no confident answer."""

from collections.abc import Sequence

import numpy as np

from mmindex.annotation.compounds import Compounds
from mmindex.annotation.libraries import Library, matches_of
from mmindex.annotation.options import AnnotateOptions
from mmindex.annotation.ranking import ANALOGUE, blank_answers, rank, unranked
from mmindex.native import Array
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import tolerance_of

_LEAST_HITS = 100  # the best spectra of hybrid search, among which the compounds are looked for
_HITS_PER_COMPOUND = 10
_LEAST_MATCHES = 3


class AnalogueFinder:
    """The libraries of a job, searched in hybrid mode."""

    def __init__(self, libraries: Sequence[Library], options: AnnotateOptions) -> None:
        asked = SearchOptions(
            mode="hybrid",
            top=max(_LEAST_HITS, _HITS_PER_COMPOUND * options.top),
            polarity="same",
            tolerance=options.tolerance,
            min_score=options.min_score,
            min_matches=max(_LEAST_MATCHES, options.min_matches),
        )
        self._searchers = [library.searcher_of(asked) for library in libraries]
        self.searches = [searcher.search for searcher in self._searchers]
        self._options = options

    def answers(self, queries: Batch) -> Array:
        """Compounds whose precursor m/z is outside the query's tolerance."""
        if not len(queries):
            return blank_answers(0)
        every = [searcher.all_hits(queries) for searcher in self._searchers]
        answers = unranked(ANALOGUE, Compounds.of(matches_of(self.searches, every)), self._options)
        precursors = queries.rows["precursor_mz"][answers["owner"]]
        tolerance = tolerance_of(self._options.precursor_tolerance)
        reach = tolerance.daltons + tolerance.fraction * precursors
        is_other = abs(answers["hit"]["precursor_mz"] - precursors) > reach
        shown = rank(answers, np.where(is_other, answers["best_score"], np.nan), self._options)
        return np.asarray(answers[shown])
