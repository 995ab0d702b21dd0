"""Rows as TSV, JSON, JSON Lines or an aligned table. Text stays text in each of them."""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO

from mmindex.errors import UsageError, printable

Cell = str | int | float | bool | tuple[int, ...] | tuple[float, ...] | None
Row = Sequence[Cell]

FORMATS = ("tsv", "json", "jsonl", "table")
_ALIGNED_ROWS = 200  # column widths are those of the first rows, so that the rest can stream
_WIDEST_TEXT = 36


def plain(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, tuple):
        return ",".join(map(str, cell))
    return "" if cell is None else str(cell)


def _tsv_cell(cell: Cell) -> str:
    """One line with no tab. A leading quote is itself quoted, or CSV readers would run on."""
    if not isinstance(cell, str):
        return plain(cell)
    text = printable(cell)
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _aligned(columns: Sequence[str], rows: Iterator[Row]) -> Iterator[str]:
    def shown(cell: Cell) -> str:
        if isinstance(cell, float):
            return f"{cell:.4f}" if not 0 < abs(cell) < 1e-4 else f"{cell:.1e}"
        text = printable(plain(cell))
        if len(text) <= _WIDEST_TEXT:
            return text
        is_path = "/" in text and " " not in text  # its end tells the most
        return "…" + text[1 - _WIDEST_TEXT :] if is_path else text[: _WIDEST_TEXT - 1] + "…"

    first: list[Row] = [columns, *islice(rows, _ALIGNED_ROWS)]
    widths = [max(_width(shown(cell)) for cell in column) for column in zip(*first)]
    are_numbers = [any(type(cell) in (int, float) for cell in column) for column in zip(*first)]
    for row in chain(first, rows):
        cells = []
        for text, width, is_number in zip(map(shown, row), widths, are_numbers):
            padding = " " * (width - _width(text))
            cells.append(padding + text if is_number else text + padding)
        yield "  ".join(cells).rstrip() + "\n"


def _lines(format: str, columns: Sequence[str], rows: Iterator[Row]) -> Iterator[str]:
    objects = (json.dumps(dict(zip(columns, row))) for row in rows)
    if format == "table":
        yield from _aligned(columns, rows)
    elif format == "tsv":
        for row in chain([columns], rows):
            yield "\t".join(map(_tsv_cell, row)) + "\n"
    elif format == "jsonl":
        yield from (text + "\n" for text in objects)
    else:
        before = "["
        for text in objects:
            yield before + text
            before = ",\n"
        yield "[]\n" if before == "[" else "]\n"


def write_table(out: BinaryIO, format: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Nothing is written before the first row is known, so an early error leaves no header."""
    if format not in FORMATS:
        raise UsageError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    rows = iter(rows)
    for line in _lines(format, columns, chain(list(islice(rows, 1)), rows)):
        out.write(line.encode(errors="replace"))
