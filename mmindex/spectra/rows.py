"""The numbers that are known of a spectrum, as batches and the index store them."""

import functools

import numpy as np

from mmindex.native import Array
from mmindex.spectra.limits import MAX_CHARGE

# Unknown is NaN for the floats and 0 for the rest. Bit k of more_charges says that the charge may
# also be k + 1 further from zero.
ROW = np.dtype(
    [
        ("precursor_mz", "<f8"),
        ("retention_time", "<f8"),
        ("position", "<u8"),
        ("more_charges", "<u4"),
        ("charge", "<i2"),
        ("polarity", "i1"),
        ("ms_level", "u1"),
    ]
)
PROTON = 1.00727646688  # Da: what each charge adds to a mass
POLARITIES = {"positive": 1, "negative": -1}
POLARITY_NAMES = {sign: name for name, sign in POLARITIES.items()}


def unknown_rows(count: int, first_position: int = 0) -> Array:
    rows = np.zeros(count, ROW)
    rows["precursor_mz"] = rows["retention_time"] = np.nan
    rows["position"] = np.arange(first_position, first_position + count)
    return rows


@functools.lru_cache(256)
def pack_charges(charges: tuple[int, ...]) -> tuple[int, int]:
    """(charge, more_charges), or (0, 0) for none, for mixed signs or for a spread above 32."""
    ordered = sorted(set(charges) - {0}, key=abs)
    if not ordered or abs(ordered[-1]) > min(MAX_CHARGE, abs(ordered[0]) + 32):
        return 0, 0
    if min(ordered) < 0 < max(ordered):
        return 0, 0
    return ordered[0], sum(1 << abs(charge - ordered[0]) - 1 for charge in ordered[1:])


def unpack_charges(charge: int, more: int) -> tuple[int, ...]:
    if not more:
        return (charge,) if charge else ()
    step = 1 if charge > 0 else -1
    return (charge, *(charge + step * (k + 1) for k in range(32) if more >> k & 1))
