"""SEQUEST's DTA: MH+ and charge, then peaks. Several may be joined, with or without title lines."""

import math
import re
from collections.abc import Iterator

from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.fields import values
from mmindex.formats.readers import precursor_line
from mmindex.formats.text.records import Damaged, Fields, mz_of_protonated
from mmindex.spectra.batch import Batch


def _describe(words: list[bytes]) -> tuple[float, tuple[int, ...], Fields]:
    mass, charges = values.number(words[0]), values.charges(b"".join(words[1:2]))
    if math.isnan(mass) or len(charges) != 1:
        raise Damaged("a first line that is not MH+ and a charge", if_last_is_cut=len(words) < 2)
    notes = [word.decode().partition("=")[::2] for word in words[2:]]
    return mz_of_protonated(mass, charges[0]), charges, [("MH+", words[0].decode()), *notes]


def resembles(head: FileStart) -> bool:
    """A decimal mass and a small charge, above the first of some peaks that ascend."""
    if head.ending in ("dta", "pkl") and head.has_peak:  # these can look just like a peak list
        return head.ending == "dta"
    rows = head.rows[:8]
    if len(rows) < 4 or not re.fullmatch(r"\d+\.\d+ [1-9]", " ".join(rows[0])):
        return False
    if not all(len(row) == 2 and re.fullmatch(r"\d+\.?\d*", row[0]) for row in rows):
        return False
    mass, *mz = (float(row[0]) for row in rows)
    return head.delimiter in ("\t", None) and mass > mz[0] and mz == sorted(mz)


def read(reading: Reading) -> Iterator[Batch]:
    if reading.options.format is None and ".dta" not in reading.source.name.lower():
        reading.remark("read as DTA, whose first line is MH+ and charge; see --input-format")
    return precursor_line.read(reading, rb"===", _describe)
