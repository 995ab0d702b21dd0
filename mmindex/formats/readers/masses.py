"""A list of masses: one to a line, a column of a table, or all on one line."""

import re

from mmindex.errors import InputError, excerpt
from mmindex.formats.current_file import Reading, ReadSettings
from mmindex.formats.readers.peaks import decimal_mark, read_column
from mmindex.formats.sources.source import Input, open_source
from mmindex.formats.text import cells
from mmindex.formats.text.lines import line_chunks
from mmindex.notes import Notes


def _column(reading: Reading, heading: list[str], width: int, line: int) -> int | None:
    """The column that a heading names as the masses. None if there is no heading."""
    if width < 2 or len(heading) != width:
        return None
    for pattern in (r"mass|masse|mw\b|weight|mh\b|m\+h", r"m\W?z\b"):
        named = [
            at
            for at, cell in enumerate(heading)
            if re.search(rf"(?i)(?<![a-z])(?:{pattern})", cell)
        ]
        if named:
            return named[0]
    why = f"none of the headings {excerpt(', '.join(heading))} is mass or m/z; name one so"
    raise reading.source.error(f"line {line}", why)


def read_masses(input: Input, notes: Notes) -> list[float]:
    with open_source(input) as source:
        reading = Reading(source, ReadSettings(), notes)
        text = b"".join(line_chunks(reading)).decode()
    if text.lstrip().startswith(">"):
        raise source.error("line 1", "this looks like a FASTA file; give it before the masses")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not cells.is_blank(line)]
    above = (0, "")
    while lines and not re.search(
        r"(?<![\w.])\d[\d.,]*(?![\w.])", re.sub(r"^\s*[A-Za-z][^\t;,]* \d+\s*$", "", lines[0][1])
    ):
        above = lines.pop(0)  # titles and headings
    if not lines:
        raise InputError(f"{source.name}: no masses: it holds no numbers")
    delimiter = cells.delimiter_of_numbers([line for _, line in lines[:100]])
    if all(re.fullmatch(r'\s*"?\d+(?:,\d+)?"?\s*', line) for _, line in lines) and delimiter == ",":
        reading.remark(f"{excerpt(lines[0][1])} was read with a decimal comma")
        delimiter = None
    rows = [(number, cells.split(line, delimiter)) for number, line in lines]
    is_one_line = len(rows) == 1 and delimiter is None  # whose title may have as many words
    heading = [] if is_one_line else cells.split(above[1], delimiter)
    column = _column(reading, heading, len(rows[0][1]), above[0])
    if column is None and len(rows) == 1:
        found = [(rows[0][0], cell) for cell in rows[0][1]]
    else:
        found = [(number, "".join(row[column or 0 :][:1])) for number, row in rows]
    numbers, texts = [number for number, _ in found], [cell for _, cell in found]
    mark = decimal_mark(texts) or ("," if "," in "".join(texts) else ".")
    masses = read_column(reading, texts, numbers, mark).tolist()
    for number, cell, mass in zip(numbers, texts, masses):
        if not 0 < mass < float("inf"):
            raise source.error(f"line {number}", f"{excerpt(cell)} is not a mass above 0")
    return list(masses)
