"""What DTA and PKL share: a line of numbers about the precursor, then peaks, then a blank line."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

from mmindex.formats.current_file import Reading
from mmindex.formats.fields import values
from mmindex.formats.text import records
from mmindex.formats.text.lines import line_chunks
from mmindex.formats.text.records import Record
from mmindex.spectra.batch import Batch

_BLANK = rb"[ \t]*\n"
_LEAD = re.compile(rb"((?:[ \t]*(?:[#=].*)?\n)*)(.*)\n")


def _finder(first_chunk: bytes, sure_start: bytes) -> Callable[[bytes], list[int]]:
    """Some files have a blank line after every line, and a stray one is no reason to split.

    So a spectrum starts after a wider gap than usual, where the m/z starts again from below.
    """
    is_spaced = not re.search(rb"\d[ \t]*\n[ \t]*\d", first_chunk)
    gap = rb"\n(?:%s){%d}(?=[ \t]*([\d.,]+)[ \t]+(\S+)\s+([\d.,]+))" % (_BLANK, 1 + is_spaced)
    after_gap, sure = re.compile(gap).finditer, records.starts_of(sure_start)

    def starts(text: bytes) -> list[int]:
        falling = [m.end() for m in after_gap(text) if values.number(m[3]) < values.number(m[1])]
        titled = [at for at in falling if re.search(rb"=\s*$", text[max(at - 20, 0) : at])]
        return sorted({*sure(text), *falling} - {*titled})

    return starts


def read(
    reading: Reading,
    sure_start: bytes,
    describe: Callable[[list[bytes]], tuple[float, tuple[int, ...], records.Fields]],
) -> Iterator[Batch]:
    """`describe` turns the words of a first line into precursor m/z, charges and fields."""

    def parse(text: bytes) -> Record | None:
        lead = _LEAD.match(text)
        if not lead or not lead[2].strip() or lead[2].lstrip()[:1] in b"#=":
            return None
        precursor, charges, fields = describe(lead[2].split())
        if title := re.search(rb'=+ *"(.*)" *=+', lead[1]):
            fields.insert(0, ("title", title[1].decode()))
        return Record(*records.read_peaks(text, lead.end()), fields, precursor, charges, ms_level=2)

    chunks = line_chunks(reading)
    first = next(chunks, b"")
    pieces = records.split_records(reading, _finder(first, sure_start), chain([first], chunks))
    return records.read_records(reading, pieces, parse)
