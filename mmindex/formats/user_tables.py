"""Tables that users keep beside their spectra, such as one row for each sample."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mmindex.errors import InputError, excerpt, plural
from mmindex.formats.foreign import WORKBOOK
from mmindex.formats.reading import Reading, ReadSettings
from mmindex.formats.source import Input, open_source
from mmindex.formats.text import line_chunks
from mmindex.notes import Notes

_ENDINGS = re.compile(
    r"(?i)(?:\.(?:gz|bz2|xz|zst|zip|mzmlb?|mzxml|mgf|msp|ms2|jsonl?|raw|wiff2?|d|cdf|txt))*"
    r"(?: (?:filtered )?peak (?:area|height))?$"
)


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
    """CSV or TSV. The delimiter is the one that most lines have equally often."""
    with open_source(input) as source:
        if source.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise source.error("byte 0", WORKBOOK)
        text = b"".join(line_chunks(Reading(source, ReadSettings(), notes))).decode()
    start = re.sub(r'"[^"]*"', "", text[:1_000_000]).split("\n")[:50]

    def regularity(mark: str) -> int:
        counts = Counter(line.count(mark) for line in start if mark in line)
        return max(counts.values(), default=0)

    reader = csv.reader(
        io.StringIO(text.replace("\0", "")),
        delimiter=max("\t;,|", key=regularity),
        skipinitialspace=True,
    )
    try:
        found = [([cell.strip() for cell in row], reader.line_num) for row in reader]
    except csv.Error as error:
        raise source.error(f"line {reader.line_num}", str(error)) from None
    found = [
        (row, line) for row, line in found if any(row) and not row[0].startswith(("sep=", "#q2:"))
    ]
    if len(found) < 2:
        raise source.error("line 1", "a table needs a row of headings, and rows below it")
    width = max(len(row) for row, _ in found)
    return UserTable(
        source.name,
        [row + [""] * (width - len(row)) for row, _ in found],
        [n for _, n in found],
        reader.dialect.delimiter,
    )


def run_name(path: str) -> str:
    """A file's name without its folders and endings."""
    return _ENDINGS.sub("", re.split(r"[/\\]", path.strip().rstrip("/\\"))[-1], 1)


def some_of(names: Sequence[str]) -> str:
    return ", ".join([*map(excerpt, names[:3]), *["..."] * (len(names) > 3)])


class Samples:
    """A table with a row for each file. Its column of file names is the one that fits most files.

    Attributes:
        headings: of the other columns.
    """

    def __init__(self, input: Input, files: Iterable[str], notes: Notes) -> None:
        table, wanted = read_table(input, notes), {run_name(one).lower(): one for one in files}
        table = table.below(
            max(
                range(min(len(table.rows) - 1, 10)),
                key=lambda at: 2 * sum(map(bool, table.rows[at])) > len(table.rows[at]),
            )
        )
        headings, *rows = table.rows
        columns = [[run_name(row[at]).lower() for row in rows] for at in range(len(headings))]
        key = max(range(len(headings)), key=lambda at: len(wanted.keys() & columns[at]))
        if wanted.keys().isdisjoint(columns[key]):
            raise InputError(
                f"{table.name}: no column names any of the files, which are "
                f"{some_of([*wanted.values()])}"
            )
        self._places = {name: at for at, name in enumerate(headings) if at != key and name}
        self.headings, self._rows = list(self._places), dict[str, list[str]]()
        if len(self.headings) < sum(map(bool, headings)) - bool(headings[key]):
            raise InputError(
                f"{table.name}: line {table.lines[0]}: two columns have the same heading"
            )
        for name, row, line in zip(columns[key], rows, table.lines[1:]):
            if self._rows.setdefault(name, row) != row and name in wanted:
                raise InputError(
                    f"{table.name}: line {line}: {excerpt(row[key])} has another row too"
                )
        if lone := [file for name, file in wanted.items() if name not in self._rows]:
            notes.remark(
                f"{table.name} has no row for {plural(len(lone), 'file')}: "
                f"{some_of([*map(run_name, lone)])}"
            )
        if lone := [row[key] for name, row in self._rows.items() if name not in wanted]:
            notes.remark(
                f"{table.name}: no file was found for {plural(len(lone), 'row')}: {some_of(lone)}"
            )

    def heading(self, name: str) -> str | None:
        """The heading that a name means, in any letter case."""
        alike = (one for one in self.headings if one.lower() == name.lower())
        return name if name in self._places else next(alike, None)

    def value(self, file: str | None, heading: str) -> str | None:
        row = self._rows.get(run_name(file or "").lower())
        return (row[self._places[heading]] or None) if row else None
