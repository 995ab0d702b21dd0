"""Micromass PKL: the precursor's m/z, intensity and charge, then peaks."""

import math
from collections.abc import Iterator

from mmindex.formats import facts, headed
from mmindex.formats.options import Reading
from mmindex.formats.records import Damaged, Fields
from mmindex.spectra.batch import Batch


def _describe(words: list[bytes]) -> tuple[float, tuple[int, ...], Fields]:
    precursor = facts.number(words[0])
    if math.isnan(precursor) or len(words) < 2:
        reason = "a first line that is not m/z, intensity and charge"
        raise Damaged(reason, if_last_is_cut=len(words) < 2)
    return (
        precursor,
        facts.charges(b"".join(words[2:3])),
        [("precursor intensity", words[1].decode())],
    )


def read(reading: Reading) -> Iterator[Batch]:
    return headed.read(reading, rb"[\d.,]+[ \t]+\S+[ \t]+[-+\d.,]+[ \t]*$", _describe)
