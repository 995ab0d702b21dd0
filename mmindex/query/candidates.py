"""The result of one query."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmindex.spectra.peaks import gather_runs, offsets_of

Unsigned = NDArray[np.unsignedinteger[Any]]


class Candidates:
    """Every spectrum that shares a bucket with the query, in order of SID.

    Candidate i is `sids[i]`, and its peaks are `offsets[i]:offsets[i + 1]` of `mz` (the query's
    quantised m/z) and `intensity` (the database's). The arrays do not depend on the open index.
    """

    __slots__ = ("intensity", "mz", "offsets", "sids")

    def __init__(
        self, sids: Unsigned, offsets: Unsigned, mz: Unsigned, intensity: Unsigned
    ) -> None:
        self.sids = sids
        self.offsets = offsets
        self.mz = mz
        self.intensity = intensity

    def __len__(self) -> int:
        return len(self.sids)

    def __iter__(self) -> Iterator[tuple[int, Unsigned, Unsigned]]:
        """(sid, mz, intensity) of each candidate."""
        ends = self.offsets.tolist()
        for sid, start, stop in zip(self.sids.tolist(), ends, ends[1:]):
            yield sid, self.mz[start:stop], self.intensity[start:stop]

    def __repr__(self) -> str:
        return f"<Candidates: {len(self):,} spectra, {len(self.mz):,} peaks>"

    def to_list(self) -> list[dict[str, list[list[int]]]]:
        """What `mmindex query` prints, as Python objects. Slow for large results."""
        pairs = np.stack([self.mz, self.intensity], axis=1).tolist()
        ends = self.offsets.tolist()
        return [{str(sid): pairs[a:b]} for sid, a, b in zip(self.sids.tolist(), ends, ends[1:])]

    def with_matches(self, least: int) -> "Candidates":
        """Those with at least so many peaks."""
        if least <= 1:
            return self
        counts = np.diff(self.offsets)
        kept = np.flatnonzero(counts >= min(least, len(self.mz) + 1))
        starts, offsets = self.offsets[kept], offsets_of(counts[kept])
        return Candidates(
            self.sids[kept],
            offsets.astype(self.offsets.dtype),
            gather_runs(self.mz, starts, offsets),
            gather_runs(self.intensity, starts, offsets),
        )
