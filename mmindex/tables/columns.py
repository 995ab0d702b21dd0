"""A column of a result, and the forms that its cells take."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array


class Column(NamedTuple):
    """A column's name, type and meaning.

    Attributes:
        kind: int, float, bool, str, or object for anything else.
        unknown: what stands for an unknown int. An unknown float is NaN, and other cells None.
        is_minor: whether it is the first to go where a terminal is too narrow.
    """

    name: str
    kind: type
    meaning: str
    unknown: int | None = None
    is_minor: bool = False


class Texts(NamedTuple):
    """UTF-8 cells where they lie in some bytes. A length of -1 is an unknown cell."""

    data: Array
    starts: Array
    lengths: Array

    def take(self, rows: Array) -> "Texts":
        return Texts(self.data, self.starts[rows], self.lengths[rows])

    def tolist(self) -> list[str | None]:
        data = self.data.data
        return [
            None if length < 0 else str(data[start : start + length], "utf-8", "replace")
            for start, length in zip(self.starts.tolist(), self.lengths.tolist())
        ]


class Coded(NamedTuple):
    """Python objects as cells: row i has values[codes[i]]."""

    values: Sequence[Any]
    codes: Array

    def tolist(self) -> list[Any]:
        return [self.values[code] for code in self.codes.tolist()]


Cells = Array | Texts | Coded
Chunk = Callable[[Column], Cells]  # some rows of a result: it makes a column when asked for it


def cells_of(column: Column, values: Sequence[Any]) -> Cells:
    if column.kind is float:
        return np.array(values, np.float64)
    if column.kind is int:
        return np.array([column.unknown if one is None else one for one in values], np.int64)
    if column.kind is bool:
        return np.array(values, bool)
    return Coded(values, np.arange(len(values)))


def as_array(cells: Cells) -> Array:
    if isinstance(cells, Coded):
        return np.fromiter(cells.values, object, len(cells.values))[cells.codes]
    return np.array(cells.tolist(), object) if isinstance(cells, Texts) else cells


def as_list(column: Column, cells: Cells) -> list[Any]:
    """Python values, with None for what is unknown."""
    values: list[Any] = cells.tolist()
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "if":
        return [None if one != one or one == column.unknown else one for one in values]
    return values


def has_value(column: Column, cells: Cells) -> bool:
    """Whether any cell is known."""
    if isinstance(cells, Texts):
        return bool((cells.lengths >= 0).any())
    if isinstance(cells, Coded):
        return any(cells.values[code] is not None for code in np.unique(cells.codes).tolist())
    return any(value is not None for value in as_list(column, cells))


def rounded(values: Array, decimals: int) -> Array:
    """As Python's round does it, which numpy's does not where a value is close to half-way."""
    scaled = values * 10.0**decimals
    result: Array = np.rint(scaled) / 10.0**decimals + 0.0
    for at in np.flatnonzero(np.abs(scaled - np.floor(scaled) - 0.5) < 1e-3).tolist():
        result[at] = round(float(values[at]), decimals) + 0.0
    return result
