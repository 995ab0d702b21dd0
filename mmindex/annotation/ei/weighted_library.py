"""A library's EI spectra, weighted and indexed anew for the length of one job."""

from collections.abc import Iterator

import numpy as np

from mmindex.annotation.ei import cosine, retention_index
from mmindex.annotation.ei.recognition import ei_sids, has_exact_masses
from mmindex.annotation.options import AnnotateOptions
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.native import Array
from mmindex.search.engine import Search
from mmindex.search.filters.selection import selected
from mmindex.search.kernel_hits import Found
from mmindex.search.searcher import Searcher
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import Tolerance

_SPECTRA_AT_ONCE = 1 << 13


def _peaks_of(library: Snapshot, sids: Array) -> Iterator[Batch]:
    for start in range(0, len(sids), _SPECTRA_AT_ONCE):
        yield library.stored.take(sids[start : start + _SPECTRA_AT_ONCE], keys=())


class WeightedLibrary:
    """The EI spectra of one library that have exact masses, or those that have nominal ones."""

    def __init__(self, searcher: Searcher, sids: Array, is_exact: bool, is_standards: bool) -> None:
        self.snapshot, self._threads = searcher.search.snapshot, searcher.threads
        self.sids, self.is_exact, self.is_standards = sids, is_exact, is_standards
        records = self.snapshot.stored.records(sids, retention_index.RULES)
        self.retention_indices = retention_index.retention_indices(records)
        self._weighted: dict[Tolerance, Snapshot] = {}

    @classmethod
    def parts_of(
        cls, searcher: Searcher, is_standards: bool, options: AnnotateOptions
    ) -> list["WeightedLibrary"]:
        library = searcher.search.snapshot
        sids = ei_sids(library)
        if options.filter and len(sids):
            tolerance = options.given().get("tolerance", cosine.NOMINAL)
            sids = sids[selected(library, options.filter, tolerance)[sids]]
        if not len(sids):
            return []
        are_exact = np.concatenate([*map(has_exact_masses, _peaks_of(library, sids))])
        return [
            cls(searcher, sids[are_exact == is_exact], is_exact, is_standards)
            for is_exact in np.unique(are_exact).tolist()
        ]

    def _search(self, tolerance: Tolerance, top: int = 0) -> Search:
        if tolerance not in self._weighted:
            settings = IndexSettings.of(IndexOptions(buckets=1))  # no search here reads buckets
            settings = settings._replace(cleaning=cosine.cleaning_at(tolerance))
            spectra = _peaks_of(self.snapshot, self.sids)
            with temporary_index(spectra, settings, self._threads) as index:
                self._weighted[tolerance] = Snapshot(index)
        return Search(self._weighted[tolerance], cosine.search_at(tolerance, top))

    def best_hits(self, queries: Batch, tolerance: Tolerance, top: int) -> Found:
        """With the SIDs of the library itself."""
        found = Searcher(self._search(tolerance, top), self._threads, None).all_hits(queries)
        found.hits["sid"] = self.sids[found.hits["sid"]]
        return found

    def places_of(self, hits: Array) -> Array:
        return np.asarray(self.sids.searchsorted(hits["sid"].astype(np.int64)))

    def reverse_scores(
        self, queries: Batch, tolerance: Tolerance, owners: Array, hits: Array
    ) -> Array:
        own = hits.copy()
        own["sid"] = self.places_of(hits)
        return cosine.reverse_scores(self._search(tolerance), queries, owners, own)
