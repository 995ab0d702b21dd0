"""Mascot generic format."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.text.lines import last_match, record_chunks
from mmindex.formats.text.records import SEVERAL_PRECURSORS
from mmindex.formats.text.tokens import parse_chunks
from mmindex.native import lib
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import pack_fields
from mmindex.spectra.spectrum import packed_fields

BOUNDARY = r"^[ \t]*END[ \t_]*IONS[ \t]*\n"


def read_defaults(text: bytes) -> tuple[bytes, int]:
    """The packed fields above the first block, and where they end."""
    begin = re.search(rb"(?im)^[ \t]*BEGIN[ \t_]*IONS", text)
    header = text[: begin.start() if begin else len(text)]
    fields = re.findall(r"(?m)^[ \t]*([A-Za-z_][^=\n]*)=(.*)$", header.decode(errors="replace"))
    # Anything that might be a peak is left to the parser, which reports the missing BEGIN IONS.
    if re.search(rb"(?im)^[ \t]*(?:[\d.]+[ \t]+[\d.]+\s*$|END[ \t_]*IONS)", header):
        return b"", 0
    return pack_fields((key.strip(), value.strip()) for key, value in fields), len(header)


def resembles(head: FileStart) -> bool:
    return bool(re.search(rb"(?im)^[ \t]*(?:END IONS|PEPMASS=)", head.text))


def _with_several_precursors(batch: Batch) -> int:
    keys = (b"PEPMASS\0", b"pepmass\0")
    if sum(map(batch.text.tobytes().count, keys)) <= (batch.rows["precursor_mz"] > 0).sum():
        return 0
    names = (packed_fields(spectrum).lower().split(b"\0")[::2] for spectrum in batch)
    return sum(found.count(b"pepmass") > 1 for found in names)


def read(reading: Reading) -> Iterator[Batch]:
    chunks = record_chunks(reading, last_match(BOUNDARY))
    text, at_end = next(chunks, (b"", True))
    defaults, start = read_defaults(text)

    def parse(text: bytes, at_end: bool, out: Any) -> int:
        return int(lib.mm_parse_mgf(text, len(text), defaults, len(defaults), out))

    reading.why_empty = "it has no BEGIN IONS block"
    line = 1 + text.count(b"\n", 0, start)
    for batch in parse_chunks(reading, parse, chain([(text[start:], at_end)], chunks), line):
        reading.notes.count(SEVERAL_PRECURSORS, _with_several_precursors(batch))
        yield batch
