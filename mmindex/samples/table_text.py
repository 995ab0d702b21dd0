"""Reading a user's CSV or TSV table into rows of text.

The csv module is not used. It lets a stray quote swallow the rows after it, and its limit on a
cell's length can be raised only for the whole process.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mmindex.errors import InputError, excerpt
from mmindex.formats.current_file import Reading, ReadSettings
from mmindex.formats.foreign import WORKBOOK
from mmindex.formats.sources.source import Input, Source, open_source
from mmindex.formats.text.cells import delimiter_of_text
from mmindex.formats.text.lines import line_chunks
from mmindex.notes import Notes

# Short rows are filled up. Beyond these bounds, one long row would make that exhaust the memory.
_FEW_CELLS = 1_000_000
_MOST_PADDING = 20  # times the cells that are written


class UserTable(NamedTuple):
    """Rows of trimmed cells, all as long as the longest, and the line that each ends on."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ","

    def below(self, heading: int) -> "UserTable":
        """From the row of headings on."""
        return self._replace(rows=self.rows[heading:], lines=self.lines[heading:])


def read_table(input: Input, notes: Notes) -> UserTable:
    """CSV or TSV."""
    with open_source(input) as source:
        if source.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise source.error("byte 0", WORKBOOK)
        text = b"".join(line_chunks(Reading(source, ReadSettings(), notes))).decode()
    text = text.replace("\0", "")
    delimiter = delimiter_of_text(text)
    found = [
        (row, line)
        for row, line in _Splitter(source, text, delimiter, notes).rows()
        if any(row) and not row[0].startswith(("sep=", "#q2:", "```"))
    ]
    if len(found) < 2:
        raise source.error("line 1", "a table needs a row of headings, and rows below it")
    width = max(len(row) for row, _ in found)
    written_cells = sum(len(row) for row, _ in found)
    if width * len(found) > max(_FEW_CELLS, _MOST_PADDING * written_cells):
        line = next(line for row, line in found if len(row) == width)
        raise source.error(f"line {line}", f"this row has {width:,} cells, and most have far fewer")
    rows = [row + [""] * (width - len(row)) for row, _ in found]
    return UserTable(source.name, rows, [line for _, line in found], delimiter)


class _Splitter:
    """Splits text that ends in a line break. A cell in quotes may hold delimiters and breaks.

    TSV is often written without quoting, so there a quote that encloses no cell is plain text.
    """

    def __init__(self, source: Source, text: str, delimiter: str, notes: Notes) -> None:
        self._source, self._text, self._delimiter = source, text, delimiter
        mark = re.escape(delimiter)
        self._cell = re.compile(rf' *"([^"]*(?:""[^"]*)*)" *(?=[{mark}\n])|[^{mark}\n]*')
        self._notes, self._has_noted = notes, False
        self._line = 1
        self._width = 0  # of the longest row so far

    def rows(self) -> Iterator[tuple[list[str], int]]:
        """Each row, and the line that it ends on."""
        text, start = self._text, 0
        while (end := text.find("\n", start)) >= 0:
            if text.find('"', start, end) < 0:
                cells = text[start:end].split(self._delimiter)
            else:
                cells, end = self._row_with_quotes(start, end)
                self._line += text.count("\n", start, end)
            yield [cell.strip() for cell in cells], self._line
            self._width = max(self._width, len(cells))
            self._line, start = self._line + 1, end + 1

    def _row_with_quotes(self, start: int, line_end: int) -> tuple[list[str], int]:
        cells, end = self._cells(self._text, start)
        spanning = [cell for cell in cells if "\n" in cell and self._delimiter in cell]
        if self._delimiter == "\t":
            plain = self._text[start:line_end].split("\t")
            is_row_by_itself = len(plain) == self._width
            if is_row_by_itself and (spanning or len(cells) != self._width):
                return [self._cells(cell + "\n", 0)[0][0] for cell in plain], line_end
        last = self._line + self._text.count("\n", start, end)
        for cell in spanning:
            if self._swallows_rows(cell, len(cells)):
                why = f"is closed only on line {last}, so that rows would become one cell"
                raise self._stray_quote(cell, why)
        if spanning and not self._has_noted:
            self._has_noted = True
            self._notes.remark(
                f"{self._source.name}: lines {self._line} to {last} were read as one row, "
                "because a cell in quotes spans them"
            )
        return cells, end

    def _swallows_rows(self, cell: str, row_width: int) -> bool:
        """Whether a cell holds delimiters as it would between stray quotes in two rows."""
        if self._delimiter == "\t":
            return True
        if not self._width:
            return False
        first, *between, last = (line.count(self._delimiter) for line in cell.split("\n"))
        return row_width != self._width or self._width - 1 in (first + last, *between)

    def _cells(self, text: str, at: int) -> tuple[list[str], int]:
        """The cells of the row that starts here, and the place of the line break that ends it."""
        cells = []
        while match := self._cell.match(text, at):
            cell, quoted, at = match[0], match[1], match.end()
            is_open = quoted is None and cell.lstrip().startswith('"') and cell.count('"') % 2
            if is_open and self._delimiter != "\t":
                raise self._stray_quote(cell.lstrip()[1:], "is not closed at the end of a cell")
            cells.append(cell if quoted is None else quoted.replace('""', '"'))
            if text[at] == "\n":
                break
            at += 1
        return cells, at

    def _stray_quote(self, cell: str, why: str) -> InputError:
        start = excerpt(cell.partition("\n")[0])
        return self._source.error(f"line {self._line}", f"the quote before {start} {why}")
