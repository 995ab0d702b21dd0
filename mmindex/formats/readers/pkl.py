"""Micromass PKL: the precursor's m/z, intensity and charge, then peaks."""

import math
import re
from collections.abc import Iterator

from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.fields import values
from mmindex.formats.readers import precursor_line
from mmindex.formats.text import cells
from mmindex.formats.text.records import Damaged, Fields
from mmindex.spectra.batch import Batch


def _describe(words: list[bytes]) -> tuple[float, tuple[int, ...], Fields]:
    precursor = values.number(words[0])
    if math.isnan(precursor) or len(words) < 2:
        reason = "a first line that is not m/z, intensity and charge"
        raise Damaged(reason, if_last_is_cut=len(words) < 2)
    return (
        precursor,
        values.charges(b"".join(words[2:3])),
        [("precursor intensity", words[1].decode())],
    )


def resembles(head: FileStart) -> bool:
    """Three numbers, the last a charge, and then two."""
    if head.ending == "pkl" and head.has_peak:
        return True
    rows = head.rows[:2]
    return (
        [*map(len, rows)] == [3, 2]
        and head.delimiter in ("\t", None)
        and all(map(cells.is_number, rows[0] + rows[1]))
        and bool(re.fullmatch(r"[-+]?\d{1,2}(?:[.,]0*)?", rows[0][2]))
    )


def read(reading: Reading) -> Iterator[Batch]:
    return precursor_line.read(reading, rb"[\d.,]+[ \t]+\S+[ \t]+[-+\d.,]+[ \t]*$", _describe)
