"""One hit of a search."""

import dataclasses
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, check, ffi, lib
from mmindex.parallel import shared_property
from mmindex.query.reconstruct import Query
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found
from mmindex.spectra.cleaning import KernelSpectra
from mmindex.spectra.peaks import quantise_mz
from mmindex.spectra.spectrum import Spectrum, caption, query_mz

_USUAL_MERGE_WIDTH = 0.05


class Pair(NamedTuple):
    """Two matched peaks, at their m/z after cleaning, and what they add to the score.

    `mz` is None only where the index holds nothing but buckets.
    """

    query_mz: float
    mz: float | None
    share: float
    shifted: bool


def _shared_buckets(search: Search, query: Spectrum, hit: "Hit", block: int) -> list[Pair]:
    """Each query peak goes with the strongest peak in its bucket."""
    table, spectrum = search.snapshot.buckets, hit.spectrum
    width, steps = table.index.settings.bucket_width, query_mz(query)
    found = Query(table, steps).piece((block, block + 1))
    at = int(found.sids.searchsorted(hit.sid))
    is_shared = np.isin(np.sort(steps), found.mz[found.offsets[at] : found.offsets[at + 1]])
    strongest = {}
    if spectrum:
        mz = spectrum.mz[np.argsort(spectrum.intensity)]
        strongest = dict(zip((quantise_mz(mz) // width).tolist(), mz.tolist()))
    matched = zip(query.mz[is_shared].tolist(), (np.sort(steps)[is_shared] // width).tolist())
    return [Pair(mz, strongest.get(bucket), 1.0, False) for mz, bucket in matched]


class Hit:
    """One row of a search: a library spectrum that resembles the query.

    It stays valid after the index is closed. Until it is dropped it keeps the file mapped, but
    holds no descriptor. A pickled copy has its own spectrum and pairs, and needs no index.

    Attributes:
        sid, score, matched_peaks: which spectrum, how well, and by how many pairs of peaks.
        query, rank: what was searched for, and the hit's place among that one's hits, from 1.
    """

    __slots__ = (
        "__dict__",
        "_precursor_mz",
        "_search",
        "matched_peaks",
        "query",
        "rank",
        "score",
        "sid",
    )

    def __init__(
        self, row: tuple[int, float, float, int], rank: int, query: Spectrum, search: Search
    ) -> None:
        self.sid, self.score, self._precursor_mz, self.matched_peaks = row
        self.rank, self.query, self._search = rank, query, search

    def __getstate__(self) -> tuple[dict[str, object], dict[str, object]]:
        looked_up = ("spectrum", "name", "source", "position", "precursor_margin", "pairs")
        own = (name for name in self.__slots__ if name not in ("__dict__", "_search"))
        return {k: getattr(self, k) for k in looked_up}, {k: getattr(self, k) for k in own}

    def __repr__(self) -> str:
        name = "" if self.name is None else f", name={self.name!r}"
        return (
            f"Hit(sid={self.sid}, score={self.score:g}, matched_peaks={self.matched_peaks}{name})"
        )

    def _repr_svg_(self) -> str:
        from mmindex.spectra.sketch import BLUE, ORANGE, Side, sketch

        query, found, pairs = self.query, self.spectrum, self.pairs
        above = {pair.query_mz: ORANGE if pair.shifted else BLUE for pair in pairs}
        below = {pair.mz or 0: above[pair.query_mz] for pair in pairs}
        label = f"SID {self.sid}, score {self.score:g}"
        sides = [Side(f"Query: {caption(query)}", query.mz, query.intensity, above)]
        if found:
            sides.append(Side(f"{label}: {caption(found)}", found.mz, found.intensity, below))
        return sketch(*sides)

    _repr_html_ = _repr_svg_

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

    @shared_property
    def spectrum(self) -> Spectrum | None:
        """The spectrum as it was read, unless the index was built to reconstruct only."""
        snapshot = self._search.snapshot
        return snapshot.stored.spectrum(self.sid) if snapshot.index.settings.searchable else None

    @shared_property
    def name(self) -> str | None:
        return self.spectrum.name if self.spectrum else None

    @shared_property
    def source(self) -> str | None:
        return self._search.snapshot.stored.origin(self.sid).name

    @shared_property
    def position(self) -> int | None:
        return self.spectrum.position if self.spectrum else None

    @shared_property
    def precursor_margin(self) -> float | None:
        """Peaks from a precursor's m/z less this upwards took no part in the score."""
        cleaning = self._search.snapshot.index.settings.cleaning
        return None if self._search.is_shared else cleaning.precursor_margin

    @property
    def _merge_width(self) -> float:
        """Peaks as close as this were merged before they were matched."""
        if not hasattr(self, "_search"):  # a pickled copy
            return _USUAL_MERGE_WIDTH
        cleaning = self._search.snapshot.index.settings.cleaning
        return 0 if self._search.is_shared else cleaning.merge_width or 0

    @shared_property
    def pairs(self) -> list[Pair]:
        """The matched peaks, in order of the query's m/z."""
        search, query, snapshot = self._search, self.query, self._search.snapshot
        first_sids = snapshot.buckets.first_sids
        block = bisect_right(first_sids, self.sid) - 1
        if search.is_shared:
            return sorted(_shared_buckets(search, query, self, block), key=lambda p: p.query_mz)
        pairs, count = ffi.new("mm_pair[]", len(query)), ffi.new("size_t *")
        place = snapshot.table.pointer + block, self.sid - first_sids[block]
        own = KernelSpectra(query, snapshot.index.settings.cleaning)
        status = lib.mm_explain(*place, search.struct, own.struct, own.ions[0], pairs, count)
        check(status, snapshot.index.path)
        return sorted(Pair(p.query_mz, p.mz, p.share, bool(p.shifted)) for p in pairs[0 : count[0]])


# pandas makes a column of each field of a dataclass, so a list of hits becomes a data frame.
_AS_COLUMNS = "rank sid score matched_peaks precursor_mz precursor_delta name source position"
_row = dataclasses.make_dataclass("Row", _AS_COLUMNS.split(), init=False, repr=False, eq=False)
for _name in ("__dataclass_fields__", "__dataclass_params__"):
    setattr(Hit, _name, getattr(_row, _name))


def hits_of(found: Array, query: Spectrum, search: Search) -> list[Hit]:
    return [Hit(row, rank, query, search) for rank, row in enumerate(found.tolist(), 1)]


def hits_by_query(queries: Iterable[Spectrum], found: Found, search: Search) -> Iterator[list[Hit]]:
    for query, (start, stop) in zip(queries, pairwise(found.offsets().tolist())):
        yield hits_of(found.hits[start:stop], query, search)
