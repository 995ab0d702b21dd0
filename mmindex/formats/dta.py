"""SEQUEST's DTA: MH+ and charge, then peaks. Several may be joined, with or without title lines."""

import math
from collections.abc import Iterator

from mmindex.formats import facts, headed
from mmindex.formats.options import Reading
from mmindex.formats.records import Damaged, Fields, mz_of_protonated
from mmindex.spectra.batch import Batch


def _describe(words: list[bytes]) -> tuple[float, tuple[int, ...], Fields]:
    mass, charges = facts.number(words[0]), facts.charges(b"".join(words[1:2]))
    if math.isnan(mass) or len(charges) != 1:
        raise Damaged("a first line that is not MH+ and a charge", if_last_is_cut=len(words) < 2)
    notes = [word.decode().partition("=")[::2] for word in words[2:]]
    return mz_of_protonated(mass, charges[0]), charges, [("MH+", words[0].decode()), *notes]


def read(reading: Reading) -> Iterator[Batch]:
    if reading.options.format is None and ".dta" not in reading.source.name.lower():
        reading.remark("read as DTA, whose first line is MH+ and charge; see --input-format")
    return headed.read(reading, rb"===", _describe)
