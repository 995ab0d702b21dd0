"""A snapshot in which the spectra that a filter leaves out count as removed."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.index.mapped import MappedIndex
from mmindex.index.ranges import Ranges
from mmindex.parallel import shared_property
from mmindex.search.filters.selection import selected
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.tolerance import Tolerance, ToleranceLike, tolerance_of


class _Filter(NamedTuple):
    expressions: tuple[str, ...]
    tolerance: Tolerance

    def left_out(self, snapshot: Snapshot) -> Ranges:
        is_selected = np.pad(selected(snapshot, *self), 1, constant_values=True)
        return Ranges(np.flatnonzero(is_selected[1:] != is_selected[:-1]))


# The searches of one job share a filter, so each open index remembers its last.
_LAST = weakref.WeakKeyDictionary[Snapshot, tuple[_Filter, Ranges]]()


class FilteredSnapshot(Snapshot):
    """Every kernel skips removed spectra before it cuts to the best, so none knows of filters."""

    def __init__(self, base: Snapshot, filter: _Filter) -> None:
        self.location, self.commit = base.location, base.commit
        self._base, self._filter = base, filter

    @classmethod
    def of(cls, base: Snapshot, expressions: Sequence[str], tolerance: ToleranceLike) -> Snapshot:
        filter = _Filter(tuple(expressions), tolerance_of(tolerance))
        is_done = isinstance(base, cls) and base._filter == filter
        return base if is_done else cls(base, filter)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_base": self._base, "_filter": self._filter}

    def _left_out(self) -> Ranges:
        base, filter = self._base, self._filter
        last = _LAST.get(base)
        if last is None or last[0] != filter:
            last = _LAST[base] = filter, filter.left_out(base)
        return last[1]

    @shared_property
    def index(self) -> MappedIndex:
        return self._base.index.without(self._left_out())
