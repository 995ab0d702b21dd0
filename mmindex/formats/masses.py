"""A list of masses: one to a line, the first column of a table, or all on one line."""

import re

from mmindex.errors import InputError, excerpt
from mmindex.formats import cells
from mmindex.formats.readers.peaks import decimal_mark, read_column
from mmindex.formats.reading import Reading, ReadSettings
from mmindex.formats.source import Input, open_source
from mmindex.formats.text import line_chunks
from mmindex.notes import Notes


def read_masses(input: Input, notes: Notes) -> list[float]:
    with open_source(input) as source:
        reading = Reading(source, ReadSettings(), notes)
        text = b"".join(line_chunks(reading)).decode()
    if text.lstrip().startswith(">"):
        raise source.error("line 1", "this looks like a FASTA file; give it before the masses")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not cells.is_blank(line)]
    while lines and not re.search(
        r"(?<![\w.])\d[\d.,]*(?![\w.])", re.sub(r"^\s*[A-Za-z][^\t;,]* \d+\s*$", "", lines[0][1])
    ):
        del lines[0]  # titles and headings
    if not lines:
        raise InputError(f"{source.name}: no masses: it holds no numbers")
    delimiter = cells.find_delimiter([line for _, line in lines[:100]])
    if all(re.fullmatch(r'\s*"?\d+(?:,\d+)?"?\s*', line) for _, line in lines) and delimiter == ",":
        reading.remark(f"{excerpt(lines[0][1])} was read with a decimal comma")
        delimiter = None
    rows = [(number, cells.split(line, delimiter)) for number, line in lines]
    found = [
        (number, cell) for number, row in rows for cell in (row if len(rows) == 1 else row[:1])
    ]
    numbers, texts = [number for number, _ in found], [cell for _, cell in found]
    mark = decimal_mark(texts) or ("," if "," in "".join(texts) else ".")
    masses = read_column(reading, texts, numbers, mark).tolist()
    for number, cell, mass in zip(numbers, texts, masses):
        if not 0 < mass < float("inf"):
            raise source.error(f"line {number}", f"{excerpt(cell)} is not a mass above 0")
    return list(masses)
