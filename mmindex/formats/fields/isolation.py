"""Scans that fragment a whole range of ions at once, as in MSE and all-ion fragmentation.

Converters write the middle of the range where the precursor belongs, though no ion lies there.
"""

import math

WIDE_FIELD = "wide isolation window"  # its value is the width in Da
WIDE_DA = 100
WIDE_NOTE = (
    f"found no precursor for {{}} whose isolation window is {WIDE_DA} Da or wider (MSE, all-ion)"
)

_SAME_MZ = 0.1  # a lock mass may have moved the selected ion so far from the target


def width_of(mass: float, lower_offset: float, upper_offset: float) -> float:
    """NaN if neither offset is known. Proteome Discoverer writes the window's ends as offsets."""
    if lower_offset < mass < upper_offset:
        return upper_offset - lower_offset
    known = [offset for offset in (lower_offset, upper_offset) if offset >= 0]
    return sum(known) if known else math.nan


def is_real_ion(selected: float, middle: float) -> bool:
    """Whether the selected ion is more than the middle of the window, written again."""
    return selected > 0 and middle > 0 and abs(selected - middle) > _SAME_MZ


def wide_field(width: float) -> tuple[str, str]:
    return WIDE_FIELD, f"{width:g}"
