"""E-values from a spectrum's chance scores, and q-values by target-decoy competition."""

import numpy as np

from mmindex.native import Array, lib

_FEWEST = 4  # scores above the fitted part: these may be right answers
_FALLBACK_SLOPE = -3.0


def tail_fits(histograms: Array) -> tuple[Array, Array]:
    """For each histogram, a line through log10 of the share of scores at or above an XCorr.

    The line is fitted to the upper tail, short of the few highest scores. Returns its value at 0
    and its slope.
    """
    above = np.cumsum(histograms[:, ::-1], axis=1, dtype=np.float64)[:, ::-1]
    total = np.maximum(above[:, :1], 1)
    fewest = np.maximum(_FEWEST, total / 20_000)
    weights = (above >= fewest) & (above <= np.minimum(total / 3, 100 * fewest))
    x, y = (
        np.arange(above.shape[1]) / lib.MM_HISTOGRAM_STEPS,
        np.log10(np.maximum(above, 1) / total),
    )
    count = np.maximum(weights.sum(1), 1)
    mean_x, mean_y = (weights * x).sum(1) / count, (weights * y).sum(1) / count
    spread = weights * (x - mean_x[:, None])
    slope = (spread * y).sum(1) / np.maximum((spread * spread).sum(1), 1e-12)
    slope = np.where(slope < -0.5, slope, _FALLBACK_SLOPE)
    return mean_y - slope * mean_x, slope


def q_values(e_values: Array, is_decoy: Array) -> Array:
    """The least (decoys + 1) / targets over the thresholds that accept each hit.

    Ties go together.
    """
    order = np.argsort(e_values, kind="stable")
    last = e_values[order].searchsorted(e_values[order], "right") - 1
    decoys = np.cumsum(is_decoy[order])[last]
    rates = (decoys + 1) / np.maximum(last + 1 - decoys, 1)
    values = np.empty(len(order))
    values[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return values
