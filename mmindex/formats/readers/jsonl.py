"""JSON Lines as `mmindex export` writes them: one object for each spectrum."""

import json
import math
from collections.abc import Iterator

import numpy as np

from mmindex.formats import records
from mmindex.formats.objects import record_of
from mmindex.formats.reading import Reading
from mmindex.formats.records import Damaged, Record
from mmindex.formats.text import line_chunks
from mmindex.spectra.batch import Batch


def _parse(line: bytes) -> Record:
    try:
        item = json.loads(line)
    except (ValueError, RecursionError):
        raise Damaged("a line that is not JSON", if_last_is_cut=True) from None
    try:
        mz, intensity = [np.array(item[key], np.float64) for key in ("mz", "intensity")]
        seconds = item.get("retention_time")
        return record_of(
            mz,
            intensity,
            dict(item.get("metadata") or {}),
            title=item.get("title"),
            precursor=item.get("precursor_mz"),
            charge=item.get("charge"),
            polarity=item.get("polarity"),
            seconds=math.nan if seconds is None else seconds,
            level=item.get("ms_level"),
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        raise Damaged('a line without "mz" and "intensity" arrays of numbers') from None


def read(reading: Reading) -> Iterator[Batch]:
    def lines() -> Iterator[tuple[bytes, int, bool]]:
        number = 0
        for chunk in line_chunks(reading):
            for line in chunk.split(b"\n")[:-1]:
                number += 1
                if line.strip():
                    yield line, number, reading.is_in_open_line

    return records.read_records(reading, lines(), _parse)
