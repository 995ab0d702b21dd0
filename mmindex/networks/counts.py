"""Columns of counts that are nearly all zeros, such as one for each of thousands of files."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.tables.columns import Cells, Chunk, Column
from mmindex.tables.frame import Frame, cells_by_column

_CHUNK_CELLS = 1 << 21


class Sparse(NamedTuple):
    """The cells of a column that are not 0, by rising row."""

    rows: Array
    values: Array

    def dense(self, size: int) -> Array:
        cells = np.zeros(size)
        cells[self.rows] = self.values
        return cells


def summed(columns: Sequence[Sparse], divisor: int) -> Sparse:
    rows, values = map(np.concatenate, zip(*columns))
    rows, codes = np.unique(rows, return_inverse=True)
    return Sparse(rows, np.bincount(codes, values) / divisor)


class CountedFrame(Frame):
    """A frame whose last columns are sparse. They get their zeros for a few rows at a time."""

    def __init__(self, cells: Mapping[Column, Cells], counts: Mapping[Column, Sparse]) -> None:
        super().__init__(cells)
        self._plain = Frame(cells)
        self._columns = [*cells, *counts]
        self._numbers = {column.name: at for at, column in enumerate(counts)}
        rows, values = map(np.concatenate, zip(*counts.values()))
        numbers = np.repeat(np.arange(len(counts)), [len(own.rows) for own in counts.values()])
        order = np.argsort(rows, kind="stable")
        self._entries = rows[order], numbers[order], values[order]

    def _entries_in(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """For each count in some rows: its row from `start`, its sparse column and its value."""
        rows, numbers, values = self._entries
        some = slice(*rows.searchsorted([start, stop]))
        return rows[some] - start, numbers[some], values[some]

    def _chunk(self, start: int, stop: int) -> Chunk:
        @cache
        def block() -> Array:
            rows, numbers, values = self._entries_in(start, stop)
            cells = np.zeros((len(self._numbers), stop - start))
            cells[numbers, rows] = values
            return cells

        def cells_of(column: Column) -> Cells:
            number = self._numbers.get(column.name)
            return self._part(slice(start, stop), column) if number is None else block()[number]

        return cells_of

    def _chunks(self, size: int) -> Iterator[Chunk]:
        size = min(size, _CHUNK_CELLS // len(self._columns) + 1)
        return (self._chunk(at, min(at + size, len(self))) for at in range(0, len(self), size))

    def _row(self, at: int) -> SimpleNamespace:
        return next(self._rows(self._chunk(at, at + 1)))

    def _arrays(self, columns: Sequence[Column]) -> dict[str, Array]:
        rows, numbers, values = self._entries
        arrays = {}
        for column in columns:
            if column.name in self._numbers:
                is_own = numbers == self._numbers[column.name]
                arrays[column.name] = Sparse(rows[is_own], values[is_own]).dense(len(self))
            else:
                arrays[column.name] = self._plain[column.name]
        return arrays


def without_counts(frame: CountedFrame) -> Frame:
    return frame._plain


def counts_in(frame: CountedFrame, start: int, stop: int) -> Iterator[tuple[int, int, float]]:
    """Each count in some rows that is not 0: its row from `start`, its column and its value."""
    rows, numbers, values = frame._entries_in(start, stop)
    first = len(cells_by_column(frame._plain))
    return zip(rows.tolist(), (first + numbers).tolist(), values.tolist())
