"""Micromass PKL: the precursor's m/z, intensity and charge, then peaks."""

import math
import re
from collections.abc import Iterator

from mmindex.formats.current_file import Reading
from mmindex.formats.fields import values as field_values
from mmindex.formats.readers import precursor_line
from mmindex.formats.text import cells
from mmindex.formats.text.file_start import Sample
from mmindex.formats.text.records import Damaged, Fields
from mmindex.spectra.batch import Batch


def _describe(words: list[bytes]) -> tuple[float, tuple[int, ...], Fields]:
    precursor = field_values.number(words[0])
    if math.isnan(precursor) or len(words) < 2:
        reason = "a first line that is not m/z, intensity and charge"
        raise Damaged(reason, if_last_is_cut=len(words) < 2)
    return (
        precursor,
        field_values.charges(b"".join(words[2:3])),
        [("precursor intensity", words[1].decode())],
    )


def resembles(sample: Sample) -> bool:
    """Three numbers, the last a charge, and then two."""
    if sample.ending == "pkl" and sample.has_peak:
        return True
    rows = sample.rows[:2]
    return (
        [*map(len, rows)] == [3, 2]
        and sample.delimiter in ("\t", None)
        and all(map(cells.is_number, rows[0] + rows[1]))
        and bool(re.fullmatch(r"[-+]?\d{1,2}(?:[.,]0*)?", rows[0][2]))
    )


def read(reading: Reading) -> Iterator[Batch]:
    return precursor_line.read(reading, rb"[\d.,]+[ \t]+\S+[ \t]+[-+\d.,]+[ \t]*$", _describe)
