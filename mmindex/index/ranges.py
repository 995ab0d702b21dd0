"""Sets of SIDs, as rising rows of (start, stop) that neither overlap nor touch."""

import numpy as np

from mmindex.native import Array
from mmindex.spectra.peaks import offsets_of


class Ranges:
    def __init__(self, rows: Array) -> None:
        """The rows may be in any order, and may overlap."""
        rows = np.asarray(rows, np.int64).reshape(-1, 2)
        starts, stops = np.sort(rows[rows[:, 0] < rows[:, 1]], axis=0).T
        is_first = np.append(True, starts[1:] > stops[:-1])[: len(starts)]
        self.rows = np.stack([starts[is_first], stops[np.roll(is_first, -1)]], axis=1)
        self._before = offsets_of(self.rows[:, 1] - self.rows[:, 0])

    @classmethod
    def of(cls, sids: Array) -> "Ranges":
        return cls(np.stack([sids, sids + 1], axis=1))

    def __len__(self) -> int:
        return int(self._before[-1])

    def below(self, sids: Array) -> Array:
        """How many members lie below each of these."""
        at = self.rows[:, 0].searchsorted(sids)
        return np.asarray(
            self._before[at] - np.maximum(np.append(0, self.rows[:, 1])[at] - sids, 0)
        )

    def holds(self, sids: Array | int) -> Array:
        return np.asarray(self.rows.ravel().searchsorted(sids, "right") % 2 == 1)

    def gaps(self, stop: int) -> "Ranges":
        """All other SIDs below `stop`."""
        return Ranges(np.concatenate([[0], self.rows.ravel(), [stop]]).clip(0, stop))

    def sids(self) -> Array:
        sizes = np.diff(self._before)
        return np.asarray(
            np.repeat(self.rows[:, 0] - self._before[:-1], sizes) + np.arange(len(self))
        )
