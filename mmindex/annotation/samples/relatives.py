"""The relatives of the compounds asked for: similar spectra of another precursor m/z."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.annotation.analogues import AnalogueFinder
from mmindex.annotation.libraries import Library
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import blank_answers
from mmindex.annotation.samples.fetching import Runs, fetched
from mmindex.annotation.samples.sightings import Sighting, sightings_of
from mmindex.annotation.samples.wanted import Wanted
from mmindex.native import Array
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import Batch, Origin
from mmindex.spectra.tolerance import tolerance_of

_USUAL_SCORE = 0.6
_LEAST_MATCHES = 3
_FETCHED_SHARE = 0.8  # of the least score, since the runs may have been cleaned in another way
_QUERIES_AT_ONCE = 512


class Relatives:
    """A spectrum is a relative of each wanted compound among its best analogues in the library."""

    def __init__(
        self, wanted: Wanted, libraries: Sequence[Library], options: AnnotateJobOptions
    ) -> None:
        self._wanted, self._options = wanted, options
        self._finder = AnalogueFinder(libraries, options)
        self._least_score = options.given().get("min_score", _USUAL_SCORE)
        ions = [(one, one.stored.records(wanted.sids(one), ()).rows) for one in wanted.compounds]
        self._precursors = np.concatenate([rows["precursor_mz"] for _, rows in ions])
        self._compounds = np.concatenate(
            [wanted.compounds[one][wanted.sids(one)] for one, _ in ions]
        )

    def _answers(self, queries: Batch) -> Iterator[Array]:
        tolerance = tolerance_of(self._options.precursor_tolerance)
        for start in range(0, len(queries), _QUERIES_AT_ONCE):
            answers, _ = self._finder.candidates(queries.slice(start, start + _QUERIES_AT_ONCE))
            answers["owner"] += start
            answers = answers[answers["hit"]["score"] >= self._least_score]
            compounds = self._wanted.of(answers, self._finder.searches)
            answers, compounds = answers[compounds >= 0], compounds[compounds >= 0]
            # One adduct of the compound is no relative of another that the library has.
            ours = queries.rows["precursor_mz"][answers["owner"], None]
            is_near = abs(ours - self._precursors) <= tolerance.at(ours)
            yield answers[~(is_near & (compounds[:, None] == self._compounds)).any(axis=1)]

    def among(
        self, queries: Batch, origins: Sequence[Origin] | None = None, first_number: int = 0
    ) -> list[Sighting]:
        answers = np.concatenate([blank_answers(0), *self._answers(queries)])
        return sightings_of(queries, answers, self._finder.searches, origins, first_number)

    def in_index(self, runs: Runs) -> list[Sighting]:
        options = self._options
        asked = SearchOptions(
            mode="hybrid",
            top=0,
            polarity="same",
            tolerance=options.tolerance,
            min_score=_FETCHED_SHARE * self._least_score,
            min_matches=_LEAST_MATCHES,
            precursor_delta=(-options.max_delta, options.max_delta),
        )
        sids, _ = fetched(runs, self._wanted, lambda _: asked)
        found = []
        for own, queries in runs.pools(sids, options.polarity):
            found += self.among(queries, runs.origins(sids[own]))
            if options.progress:
                options.progress(len(queries))
        return found
