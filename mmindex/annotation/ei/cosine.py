"""The mass-weighted cosine, and the peaks behind it.

The powers are from Kim et al., "A method of finding optimal weight factors for compound
identification in gas chromatography-mass spectrometry". The reverse match is from Stein and Scott,
"Optimization and testing of mass spectral library search algorithms for compound identification".
"""

import numpy as np

from mmindex.native import Array, lib, pointer
from mmindex.parallel import shared_property
from mmindex.search.engine import Search
from mmindex.search.hits import Hit, Pair
from mmindex.search.options import SearchOptions
from mmindex.search.scan import Cleaned
from mmindex.spectra.batch import Batch, batch_of
from mmindex.spectra.cleaning import NO_CLEANING, Cleaning, clean
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import Tolerance, tolerance_of

NOMINAL, EXACT = tolerance_of("0.5Da"), tolerance_of("0.02Da")
_WEIGHTS = NO_CLEANING._replace(noise_floor=0.005, intensity_power=0.53, mz_power=1.3)


def cleaning_at(tolerance: Tolerance) -> Cleaning:
    """Peaks that the tolerance cannot tell apart are summed, as a coarser instrument sees them."""
    return _WEIGHTS._replace(merge_width=min(tolerance.at(100), NOMINAL.daltons))


def search_at(tolerance: Tolerance, top: int = 0) -> SearchOptions:
    return SearchOptions(score="cosine", top=top, tolerance=tolerance)


def reverse_scores(search: Search, queries: Batch, owners: Array, hits: Array) -> Array:
    """The scores that some hits would have without the query's peaks that they lack."""
    cleaned, shares = Cleaned.of(search, queries), np.empty(len(hits))
    lib.mm_explained_shares(
        search.snapshot.table.pointer,
        search.struct.tolerance,
        cleaned.struct(0, len(cleaned)),
        pointer(owners.astype(np.int64)),
        pointer(hits["sid"].astype(np.int64)),
        len(hits),
        pointer(shares),
    )
    return np.asarray(hits["score"] / np.maximum(np.sqrt(shares), hits["score"]))


def _weighted(spectrum: Spectrum, tolerance: Tolerance) -> tuple[Array, Array]:
    summaries, peaks = clean(batch_of([spectrum]), cleaning_at(tolerance))
    power, scale = summaries[["cosine_power", "cosine_scale"]][0].tolist()
    return peaks["mz"].astype(float), scale * peaks["weight"].astype(float) ** power


class EiHit(Hit):
    """A hit that was scored with other weights than its index holds."""

    @shared_property
    def precursor_margin(self) -> float | None:
        return None

    @property
    def _merge_width(self) -> float:
        if not hasattr(self, "_search"):  # a pickled copy
            return NOMINAL.daltons
        return cleaning_at(tolerance_of(self._search.options.tolerance)).merge_width or 0

    @shared_property
    def pairs(self) -> list[Pair]:
        """Each peak is in one pair at most, and the pairs that add most are taken first."""
        assert self.spectrum is not None
        tolerance = tolerance_of(self._search.options.tolerance)
        query_mz, query_weights = _weighted(self.query, tolerance)
        mz, weights = _weighted(self.spectrum, tolerance)
        reach = tolerance.at(query_mz)
        starts, stops = (
            mz.searchsorted(query_mz - reach),
            mz.searchsorted(query_mz + reach, "right"),
        )
        near = [
            Pair(
                query_mz.item(ours), mz.item(at), query_weights.item(ours) * weights.item(at), False
            )
            for ours, ends in enumerate(zip(starts.tolist(), stops.tolist()))
            for at in range(*ends)
        ]
        chosen, used = dict[float, Pair](), set[float | None]()
        for pair in sorted(near, key=lambda pair: -pair.share):
            if pair.query_mz not in chosen and pair.mz not in used:
                chosen[pair.query_mz] = pair
                used.add(pair.mz)
        return sorted(chosen.values())
