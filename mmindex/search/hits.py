"""One hit of a search."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from mmindex.native import check, ffi, lib, pointer
from mmindex.query.reconstruct import Query
from mmindex.search.engine import Found, Search
from mmindex.spectra.peaks import quantise_mz
from mmindex.spectra.spectrum import Spectrum, query_mz


class Pair(NamedTuple):
    """Two matched peaks, at their m/z after cleaning, and what they add to the score.

    `mz` is None only where the index holds nothing but buckets.
    """

    query_mz: float
    mz: float | None
    share: float
    shifted: bool


class _Details(NamedTuple):
    """What a hit otherwise looks up in the index."""

    source: str | None
    precursor_margin: float | None
    pairs: list[Pair]


class Hit:
    """A library spectrum that resembles the query. It stays valid after the index is closed.

    Attributes:
        sid, score, matched_peaks: which spectrum, how well, and by how many pairs of peaks.
    """

    __slots__ = (
        "_details",
        "_precursor_mz",
        "_search",
        "_spectrum",
        "matched_peaks",
        "query",
        "score",
        "sid",
    )

    def __init__(self, row: tuple[int, float, float, int], query: Spectrum, search: Search) -> None:
        self.sid, self.score, self._precursor_mz, self.matched_peaks = row
        self.query = query
        self._search = search
        self._spectrum: Spectrum | None = None
        self._details: _Details | None = None

    def __getstate__(self) -> tuple[None, dict[str, object]]:
        """A copy has its own spectrum and pairs, and needs no index."""
        state = {name: getattr(self, name) for name in self.__slots__ if name != "_search"}
        details = _Details(self.source, self.precursor_margin, self.pairs)
        return None, {**state, "_spectrum": self.spectrum, "_details": details}

    def __repr__(self) -> str:
        return f"Hit(sid={self.sid}, score={self.score:g}, matched_peaks={self.matched_peaks})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hit) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[int, float, int]:
        return self.sid, self.score, self.matched_peaks

    @property
    def precursor_mz(self) -> float | None:
        return None if math.isnan(self._precursor_mz) else self._precursor_mz

    @property
    def precursor_delta(self) -> float | None:
        """The query's precursor m/z less this spectrum's."""
        delta = (self.query.precursor_mz or math.nan) - self._precursor_mz
        return None if math.isnan(delta) else round(delta, 6) + 0.0

    @property
    def spectrum(self) -> Spectrum | None:
        """The spectrum as it was read, unless the index was built to reconstruct only."""
        if not (self._spectrum or self._details) and self._search.index.settings.searchable:
            self._spectrum = self._search.library.stored.spectrum(self.sid)
        return self._spectrum

    @property
    def name(self) -> str | None:
        return self.spectrum.name if self.spectrum else None

    @property
    def source(self) -> str | None:
        if self._details:
            return self._details.source
        segment, run = self._search.library.stored.locate(self.sid)
        return segment.runs[run].origin.name

    @property
    def position(self) -> int | None:
        return self.spectrum.position if self.spectrum else None

    @property
    def precursor_margin(self) -> float | None:
        """Peaks from a precursor's m/z less this upwards took no part in the score."""
        if self._details:
            return self._details.precursor_margin
        search = self._search
        return None if search.is_shared else search.index.settings.cleaning.precursor_margin

    @property
    def pairs(self) -> list[Pair]:
        """The matched peaks, in order of the query's m/z."""
        if self._details:
            return self._details.pairs
        search, query = self._search, self.query
        first_sids = search.library.buckets.first_sids
        block = bisect_right(first_sids, self.sid) - 1
        if search.is_shared:
            return sorted(self._shared_buckets(block), key=lambda pair: pair.query_mz)
        pairs, count = ffi.new("mm_pair[]", len(query)), ffi.new("size_t *")
        place = search.library.table.pointer + block, self.sid - first_sids[block]
        peaks = (
            len(query),
            pointer(query.mz),
            pointer(query.intensity),
            query.precursor_mz or math.nan,
        )
        check(lib.mm_explain(*place, search.struct, *peaks, pairs, count), search.index.path)
        return sorted(Pair(p.query_mz, p.mz, p.share, bool(p.shifted)) for p in pairs[0 : count[0]])

    def _shared_buckets(self, block: int) -> list[Pair]:
        """Each query peak goes with the strongest peak in its bucket."""
        table, spectrum = self._search.library.buckets, self.spectrum
        width, steps = table.index.settings.bucket_width, query_mz(self.query)
        found = Query(table, steps).piece((block, block + 1))
        at = int(found.sids.searchsorted(self.sid))
        is_shared = np.isin(np.sort(steps), found.mz[found.offsets[at] : found.offsets[at + 1]])
        strongest = {}
        if spectrum:
            mz = spectrum.mz[np.argsort(spectrum.intensity)]
            strongest = dict(zip((quantise_mz(mz) // width).tolist(), mz.tolist()))
        matched = zip(
            self.query.mz[is_shared].tolist(), (np.sort(steps)[is_shared] // width).tolist()
        )
        return [Pair(mz, strongest.get(bucket), 1.0, False) for mz, bucket in matched]


def hits_of(found: Found, query: Spectrum, search: Search) -> list[Hit]:
    return [] if isinstance(found, int) else [Hit(row, query, search) for row in found.tolist()]
