"""What every result is: named columns and notes, which can also be read row by row."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, BinaryIO, TypeVar, overload

import numpy as np

from mmindex import files
from mmindex.errors import UsageError, optional, plural
from mmindex.native import Array
from mmindex.tables.aligned import shown
from mmindex.tables.columns import Chunk, Column, as_array, as_list, cells_of
from mmindex.tables.writer import table_writer

Row = TypeVar("Row")

CHUNK_ROWS = 1 << 13
_SHOWN_ROWS = 10
_SHOWN_NAMES = 30


class NoSuchColumn(UsageError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Table(Sequence[Row]):
    """`table["score"]` is a column as a numpy array, and `table[0]` is a row.

    An unknown number is NaN, or -1 in a column of positions. Text comes as objects, or None.
    """

    _columns: Sequence[Column]
    _notes: Sequence[str] = ()
    _noun = "row", "rows"

    def _row(self, at: int) -> Row:
        raise NotImplementedError

    def _chunks(self, size: int) -> Iterator[Chunk]:
        """The rows, at most so many at a time. By default they are named tuples."""
        rest = iter(self)
        while rows := list(islice(rest, size)):
            yield lambda c, rows=rows: cells_of(c, [getattr(row, c.name) for row in rows])  # type: ignore[misc]

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [column.name for column in self._columns]

    @property
    def notes(self) -> list[str]:
        """What the job skipped or had to interpret."""
        return list(self._notes)

    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> list[Row]: ...
    @overload
    def __getitem__(self, key: str) -> Array: ...
    def __getitem__(self, key: int | slice | str) -> Row | list[Row] | Array:
        if isinstance(key, slice):
            return [self._row(at) for at in range(len(self))[key]]
        if not isinstance(key, str):
            return self._row(range(len(self))[key])
        if key not in self.columns:
            raise NoSuchColumn(f"unknown column {key!r}; choose from {', '.join(self.columns)}")
        return self._arrays([self._columns[self.columns.index(key)]])[key]

    def _arrays(self, columns: Sequence[Column]) -> dict[str, Array]:
        arrays = {c.name: np.empty(len(self), as_array(cells_of(c, [])).dtype) for c in columns}
        at = 0
        for chunk in self._chunks(CHUNK_ROWS):
            for column in columns:
                part = as_array(chunk(column))
                if part.dtype != object and column.kind is object:
                    part = np.array(as_list(column, part), object)
                arrays[column.name][at : at + len(part)] = part
            at += len(part)
        return arrays

    def to_dict(self) -> dict[str, Array]:
        """Every column by its name."""
        return self._arrays(self._columns)

    def to_pandas(self) -> Any:
        """A data frame of every column. Unknown whole numbers are NA."""
        pandas = optional("pandas", "to_pandas")
        arrays = self.to_dict()
        for name, _, _, unknown, _ in self._columns:
            if unknown is not None and (is_unknown := arrays[name] == unknown).any():
                arrays[name] = pandas.arrays.IntegerArray(arrays[name].astype(int), is_unknown)
        return pandas.DataFrame(arrays, copy=False).infer_objects()

    def write(
        self, out: files.PathLike | BinaryIO, format: str = "tsv", *, exact_text: bool = False
    ) -> None:
        """As "tsv", "csv", "json", "jsonl", "table" or "parquet".

        `exact_text` adds no apostrophes.
        """
        with files.stream_to(out) as stream:
            writer = table_writer(stream, format, self._columns, exact_text)
            for chunk in self._chunks(CHUNK_ROWS):
                writer.write(writer.render(chunk))
            writer.finish()

    def __repr__(self) -> str:
        count = plural(len(self), *self._noun)
        names = ", ".join(self.columns[:_SHOWN_NAMES])
        if len(self.columns) > _SHOWN_NAMES:
            names += f" and {plural(len(self.columns) - _SHOWN_NAMES, 'more column')}"
        return f"<{type(self).__name__}: {count}, with {names}>"

    def _repr_html_(self) -> str:
        import html

        rows: list[Sequence[object]] = []
        for chunk in islice(self._chunks(1), _SHOWN_ROWS):
            rows += zip(*(as_list(column, chunk(column)) for column in self._columns))

        def line(tag: str, cells: Sequence[object]) -> str:
            texts = (html.escape(shown(cell)) for cell in cells)
            return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

        body = line("th", self.columns) + "".join(line("td", row) for row in rows)
        return f"<table>{body}</table><p>{plural(len(self), *self._noun)}</p>"


class Listing(Table[Row]):
    """A table of named tuples. Their fields may go beyond the columns."""

    def __init__(
        self, rows: list[Row], columns: Sequence[Column], notes: Sequence[str] = ()
    ) -> None:
        self._rows, self._columns, self._notes = rows, columns, notes

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def _row(self, at: int) -> Row:
        return self._rows[at]


def declared_columns(table: Table[Any]) -> Sequence[Column]:
    """A table's columns with their types and meanings."""
    return table._columns


def value_lists(table: Table[Any]) -> Iterator[list[list[Any]]]:
    """Some rows at a time, as a list of Python values for each column."""
    for chunk in table._chunks(CHUNK_ROWS):
        yield [as_list(column, chunk(column)) for column in table._columns]
