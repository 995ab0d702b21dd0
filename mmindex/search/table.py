"""The hits of many queries as one result."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import TYPE_CHECKING

import numpy as np

from mmindex.native import Array
from mmindex.search.columns import HitColumns, Layout, chunks_of
from mmindex.search.engine import Search
from mmindex.search.hits import Hit, hits_by_query
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import Batch
from mmindex.tables.columns import Cells, Chunk, Coded, Column
from mmindex.tables.table import Table

if TYPE_CHECKING:
    from mmindex.report.page import Page

_STORED = ("name", "source", "position")


class Hits(Table[Hit]):
    """The hits of many queries: the columns of `mmindex search`, and a `Hit` for each row.

    It holds 32 bytes a hit and the queries, and makes a column when that is asked for. Like a hit
    it outlives `close`. A pickled copy has all its columns; only a row's `spectrum` and `pairs`
    then need the index where it was.
    """

    _noun = "hit", "hits"
    _search: Search
    _parts: Sequence[tuple[Batch, Found]]
    _layout: Layout
    _ends: list[int]
    _copied: dict[str, Array]

    @classmethod
    def _of(
        cls,
        layout: Layout,
        parts: Sequence[tuple[Batch, Found]],
        notes: Sequence[str],
    ) -> "Hits":
        hits = cls()
        hits._search = layout.search
        hits._parts = parts
        hits._notes = notes
        hits._copied = {}
        hits._layout, hits._columns = layout, layout.columns
        hits._ends = [0, *accumulate(len(found.hits) for _, found in parts)]
        return hits

    def __getstate__(self) -> dict[str, object]:
        stored = [one for one in self._columns if one.name in (*_STORED, *self._layout.keys)]
        return vars(self) | {"_copied": self._arrays(stored)}

    def __len__(self) -> int:
        return self._ends[-1]

    def __iter__(self) -> Iterator[Hit]:
        return chain.from_iterable(self.by_query())

    def by_query(self) -> Iterator[list[Hit]]:
        """Each query's hits, as `search_many` gives them."""
        at = 0
        for queries, found in self._parts:
            for hits in hits_by_query(queries, found, self._search):
                yield [self._completed(hit, at + k) for k, hit in enumerate(hits)]
                at += len(hits)

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.search.page import SearchReport

        report = SearchReport(self._layout)
        for part in self._parts:
            report.add_found(*part)
        return report.page()

    def _completed(self, hit: Hit, at: int) -> Hit:
        if self._copied:
            name, source, position = (self._copied[key][at] for key in _STORED)
            vars(hit).update(
                name=name, source=source, position=None if position < 0 else int(position)
            )
        return hit

    def _row(self, at: int) -> Hit:
        part = bisect_right(self._ends, at) - 1
        (queries, found), within = self._parts[part], at - self._ends[part]
        row = HitColumns(self._layout, queries, found, range(within, within + 1))
        (query,) = queries.slice(row.owners[0], row.owners[0] + 1)
        hit = Hit(found.hits[within].item(), int(row.ranks[0]), query, self._search)
        return self._completed(hit, at)

    def _cells(self, chunk: HitColumns, start: int, column: Column) -> Cells:
        if column.name not in self._copied:
            return chunk(column)
        cells = self._copied[column.name][start : start + len(chunk)]
        return Coded(cells.tolist(), np.arange(len(cells))) if cells.dtype == object else cells

    def _chunks(self, size: int) -> Iterator[Chunk]:
        for start, (queries, found) in zip(self._ends, self._parts):
            for chunk in chunks_of(self._layout, queries, found, size):
                yield partial(self._cells, chunk, start)
                start += len(chunk)
