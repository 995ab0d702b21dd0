"""A result that holds its columns whole."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from types import SimpleNamespace

import numpy as np

from mmindex.native import Array
from mmindex.tables.columns import Cells, Chunk, Coded, Column, Texts, as_list, cells_of
from mmindex.tables.table import CHUNK_ROWS, Table


def taken(cells: Cells, rows: Array | slice) -> Cells:
    if isinstance(cells, Texts):
        return Texts(cells.data, cells.starts[rows], cells.lengths[rows])
    if isinstance(cells, Coded):
        used, codes = np.unique(cells.codes[rows], return_inverse=True)
        return Coded([cells.values[code] for code in used.tolist()], codes)
    return cells[rows]


def size_of(cells: Cells) -> int:
    return len(cells if isinstance(cells, np.ndarray) else cells[1])


def joined(column: Column, parts: Sequence[Cells]) -> Cells:
    if len(parts) < 2:
        return parts[0] if parts else cells_of(column, [])
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate(parts)
    return cells_of(column, [value for part in parts for value in as_list(column, part)])


class Frame(Table[SimpleNamespace]):
    """Named columns and notes. A row has each column as an attribute, with None for unknown."""

    def __init__(self, cells: Mapping[Column, Cells], notes: Sequence[str] = ()) -> None:
        self._columns, self._notes = list(cells), notes
        self._cells = {column.name: own for column, own in cells.items()}

    def __len__(self) -> int:
        return size_of(next(iter(self._cells.values())))

    def _part(self, rows: slice, column: Column) -> Cells:
        return taken(self._cells[column.name], rows)

    def _chunks(self, size: int) -> Iterator[Chunk]:
        return (partial(self._part, slice(at, at + size)) for at in range(0, len(self), size))

    def _rows(self, chunk: Chunk) -> Iterator[SimpleNamespace]:
        names, values = self.columns, (as_list(column, chunk(column)) for column in self._columns)
        return (SimpleNamespace(**dict(zip(names, row))) for row in zip(*values))

    def __iter__(self) -> Iterator[SimpleNamespace]:
        return (row for chunk in self._chunks(CHUNK_ROWS) for row in self._rows(chunk))

    def _row(self, at: int) -> SimpleNamespace:
        return next(self._rows(partial(self._part, slice(at, at + 1))))


def cells_by_column(frame: Frame) -> dict[Column, Cells]:
    """What a frame was made of."""
    return {column: frame._cells[column.name] for column in frame._columns}
