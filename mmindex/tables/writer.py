"""The one writer of tables."""

import contextlib
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO

from mmindex.errors import UsageError
from mmindex.tables import FORMATS
from mmindex.tables.aligned import MEASURED_ROWS, Aligned, Row
from mmindex.tables.columns import Chunk, Column, as_list
from mmindex.tables.delimited import Delimited

if TYPE_CHECKING:
    from mmindex.tables.parquet import ParquetWriter

Rendered = Any  # a chunk's text, its rows where the layout is not yet known, or its arrays


def _terminal_width(out: BinaryIO) -> int | None:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if out.isatty():
            given = os.environ.get("COLUMNS", "")
            return int(given) if given.isdigit() else os.get_terminal_size(out.fileno()).columns
    return None


class TextWriter:
    """Chunks are rendered on any thread, and written in order on one.

    Nothing is written before the first row is known, so an early error leaves no header.
    """

    def __init__(
        self, out: BinaryIO, format: str, columns: Sequence[Column], exact_text: bool = False
    ) -> None:
        self._out, self._format, self._columns = out, format, columns
        self._delimited = None if format == "table" else Delimited(format, columns, exact_text)
        self._layout: Aligned | None = None
        self._held: list[Row] = []
        self._has_begun = False

    def render(self, chunk: Chunk) -> Rendered:
        if self._delimited:
            return self._delimited.render(chunk)
        return list(zip(*(as_list(column, chunk(column)) for column in self._columns)))

    def write(self, rendered: Rendered) -> None:
        if not self._delimited:
            self._held += rendered
            if self._layout or len(self._held) >= MEASURED_ROWS:
                self._write_held()
        elif len(rendered):
            if not self._has_begun:
                self._has_begun = True
                if self._format == "json":
                    self._out.write(b"[")
                    rendered = rendered[len(b",\n") :]  # which every row starts with
                else:
                    self._out.write(self._delimited.header)
            self._out.write(rendered)

    def _write_lines(self, lines: Iterable[str]) -> None:
        self._out.write("".join(lines).encode())

    def _write_held(self) -> Aligned:
        rows, self._held = self._held, []
        if self._layout is None:
            self._layout = Aligned(self._columns, rows[:MEASURED_ROWS], _terminal_width(self._out))
            rows.insert(0, [column.name for column in self._columns])
        self._write_lines(self._layout.lines(rows))
        return self._layout

    def finish(self) -> None:
        if not self._delimited:
            self._write_lines(self._write_held().footer())
        elif self._format == "json":
            self._out.write(b"]\n" if self._has_begun else b"[]\n")
        elif not self._has_begun:
            self._out.write(self._delimited.header)


def table_writer(
    out: BinaryIO, format: str, columns: Sequence[Column], exact_text: bool = False
) -> "TextWriter | ParquetWriter":
    if format not in FORMATS:
        raise UsageError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if format == "parquet":
        from mmindex.tables.parquet import ParquetWriter  # here, since it loads pyarrow

        return ParquetWriter(out, columns)
    return TextWriter(out, format, columns, exact_text)
