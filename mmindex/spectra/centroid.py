"""Turning a profile into peaks."""

import numpy as np

from mmindex.native import Array

_WIDEST_STEP = 0.3  # Da. No instrument samples a profile more coarsely.
_GAP_STEPS = 5  # a step this many times its neighbours' is a stretch of zeros that was left out


def centroid(mz: Array, intensity: Array) -> tuple[Array, Array]:
    """One peak for each hill between valleys or gaps.

    Its intensity is the apex, and its m/z the weighted mean of the points above half of that.
    """
    # With ion mobility, a scan has the same grid of m/z once for each drift time.
    mz, places = np.unique(mz.astype(np.float64), return_inverse=True)
    intensity = np.bincount(places, intensity, len(mz))
    if len(mz) < 2:
        return mz[intensity > 0], intensity[intensity > 0]
    steps = np.diff(mz)
    padded = np.pad(steps, 1, constant_values=np.inf)
    is_gap = steps > np.minimum(_WIDEST_STEP, _GAP_STEPS * np.minimum(padded[:-2], padded[2:]))

    # A flat step goes on in the direction of the one before it.
    slopes = np.where(is_gap, 1, np.sign(np.diff(intensity)))
    slopes = slopes[np.maximum.accumulate(np.where(slopes != 0, np.arange(len(slopes)), 0))]
    is_valley = np.append(False, (slopes[:-1] < 0) & (slopes[1:] > 0))
    starts = np.flatnonzero(np.append(True, is_gap | is_valley))

    apexes = np.maximum.reduceat(intensity, starts)
    above = intensity - np.repeat(apexes / 2, np.diff(starts, append=len(mz)))
    weights, real = np.maximum(above, 0), apexes > 0
    moments = np.add.reduceat(weights * mz, starts)[real]
    return moments / np.add.reduceat(weights, starts)[real], apexes[real]
