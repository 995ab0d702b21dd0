"""JSON Lines: one object for each spectrum, as `export` and mzmine write them."""

import json
from collections.abc import Iterator

from mmindex.formats.current_file import Reading
from mmindex.formats.json.records import parse_object
from mmindex.formats.text import records
from mmindex.formats.text.lines import line_chunks
from mmindex.formats.text.records import Damaged, Record
from mmindex.spectra.batch import Batch


def _parse(line: bytes) -> Record:
    try:
        item = json.loads(line)
    except (ValueError, RecursionError):
        raise Damaged("a line that is not JSON", if_last_is_cut=True) from None
    return parse_object(item)


def read(reading: Reading) -> Iterator[Batch]:
    def lines() -> Iterator[tuple[bytes, int, bool]]:
        number = 0
        for chunk in line_chunks(reading):
            for line in chunk.split(b"\n")[:-1]:
                number += 1
                if line.strip() and not line.lstrip().startswith((b"#", b"//")):
                    yield line, number, reading.is_in_open_line

    return records.read_records(reading, lines(), _parse)
