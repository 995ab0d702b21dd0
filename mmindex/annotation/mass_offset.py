"""The systematic error of a run's precursors, measured from its own good matches."""

from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.spectra.peaks import best_of_each

_GOOD_MATCHES = ((0.6, 3), (0.3, 5))  # a least score, and the matched peaks that it needs
_FEWEST_IONS = 8
_LEAST_PPM = 1
_SIGNIFICANCE = 3  # standard errors of the median


class Offset(NamedTuple):
    ppm: float
    ions: int


def mass_offset(owners: Array, evidence: Array) -> Offset | None:
    """None if the matches are too few, or show no clear error.

    An ion counts once however often it was fragmented, since a library's precursor may be off too.
    """
    best = evidence[best_of_each(owners, evidence["score"])]
    are_good = [
        (best["score"] >= score) & (best["matched peaks"] >= peaks)
        for score, peaks in _GOOD_MATCHES
    ]
    good = best[np.any(are_good, axis=0)]
    errors = good["errors"][:, 0].astype(float)
    ions = np.round(good["precursor"] / (1 + errors / 1e6), 2)
    order = np.lexsort((errors, ions))
    _, firsts, counts = np.unique(ions[order], return_index=True, return_counts=True)
    errors = errors[order][firsts + counts // 2]
    if len(errors) < _FEWEST_IONS:
        return None
    median = float(np.median(errors))
    spread = 1.4826 * np.median(abs(errors - median))  # as a standard deviation
    is_clear = abs(median) >= max(_SIGNIFICANCE * 1.2533 * spread / len(errors) ** 0.5, _LEAST_PPM)
    return Offset(round(median, 1), len(errors)) if is_clear else None
