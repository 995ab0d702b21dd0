"""Rows as a table for people to read."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, takewhile

from mmindex.errors import printable
from mmindex.tables.columns import Column
from mmindex.tables.delimited import plain

MEASURED_ROWS = 200  # column widths are those of the first rows, so that the rest can stream
_WIDEST_TEXT, _ROOMY_TEXT, _NARROWEST_TEXT = 36, 24, 10
_GAP = "  "

Row = Sequence[object]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def _cut(text: str, room: int) -> str:
    if _width(text) <= room:
        return text
    is_path = ("/" in text or "\\" in text) and " " not in text
    step = -1 if is_path else 1  # the end of a path tells the most
    count = len([*takewhile(lambda used: used < room, accumulate(map(_width, text[::step])))])
    return (text[::step][:count] + "…")[::step]


def shown(cell: object) -> str:
    """A cell for people to read, with its decimals rounded."""
    if isinstance(cell, float):
        return f"{cell:.4f}" if not 0 < abs(cell) < 1e-4 else f"{cell:.1e}"
    return printable(plain(cell))


def _fitted(cell: object, room: int) -> str:
    if isinstance(cell, float):
        return shown(cell)
    return _cut(shown(cell), _WIDEST_TEXT if type(cell) is int else room)


class Aligned:
    """The layout that suits the first rows, within a width if one is given.

    To fit, long texts are cut, then minor columns go, then texts are cut further, and then the
    last columns go.
    """

    def __init__(self, columns: Sequence[Column], first: Sequence[Row], width: int | None) -> None:
        self._columns, self._width = columns, width
        cells = list(zip([column.name for column in columns], *first))
        self._are_numbers = [any(type(cell) in (int, float) for cell in own) for own in cells]
        self._needed = [max(_width(_fitted(cell, _WIDEST_TEXT)) for cell in own) for own in cells]
        self._shown, self._room = list(range(len(columns))), _WIDEST_TEXT
        minor = [at for at in self._shown if columns[at].is_minor]
        while width and sum(self._widths()) + len(_GAP) * (len(self._shown) - 1) > width:
            if self._room > (_ROOMY_TEXT if minor else _NARROWEST_TEXT):
                self._room -= 1
            elif len(self._shown) > 1:
                self._shown.remove(minor.pop() if minor else self._shown[-1])
            else:
                break

    def _widths(self) -> list[int]:
        return [
            self._needed[at] if self._are_numbers[at] else min(self._needed[at], self._room)
            for at in self._shown
        ]

    def lines(self, rows: Iterable[Row]) -> Iterator[str]:
        widths = self._widths()
        for row in rows:
            cells = []
            for at, width in zip(self._shown, widths):
                text = _fitted(row[at], width if self._width else self._room)
                padding = " " * (width - _width(text))
                cells.append(padding + text if self._are_numbers[at] else text + padding)
            line = _GAP.join(cells).rstrip()
            yield (_cut(line, self._width) if self._width else line) + "\n"

    def footer(self) -> Iterator[str]:
        import textwrap

        hidden = [one.name for at, one in enumerate(self._columns) if at not in self._shown]
        text = printable(f"No room for {', '.join(hidden)}; --format tsv has every column.")
        return (f"{line}\n" for line in textwrap.wrap(text, self._width or 1) if hidden)
