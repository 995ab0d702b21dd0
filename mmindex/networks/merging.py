"""The peaks of each group of repeated spectra, merged into one spectrum."""

import numpy as np

from mmindex.native import Array
from mmindex.networks.grouping import MOST_LINKS
from mmindex.spectra.batch import Batch
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.tolerance import Tolerance

_LEAST_SHARE = 0.25  # of a group's spectra must have a peak
_NOISE_SHARE = 0.05  # in a large group, a peak with fewer others within the tolerance is noise
_HIGHEST_INTENSITY = np.finfo(np.float32).max


def _is_noise(keys: Array, mz: Array, sizes: Array, tolerance: Tolerance) -> Array:
    """For sorted peaks, whose keys are a group and the bits of an m/z, and their groups' sizes."""
    groups, reach = keys >> np.uint64(32) << np.uint64(32), tolerance.at(mz)
    low, high = (groups | end.clip(0).astype("f4").view("u4") for end in (mz - reach, mz + reach))
    near = keys.searchsorted(high, "right") - keys.searchsorted(low)
    return np.asarray(near < _NOISE_SHARE * sizes)


def merged_peaks(
    members: Batch, groups: Array, sizes: Array, tolerance: Tolerance
) -> tuple[Array, Array, Array]:
    """The offsets, m/z and intensities of the groups, given each member's group.

    Each member is scaled to its group's mean total. A lone spectrum stays as it is.
    """
    owners = np.repeat(np.arange(len(members)), np.diff(members.offsets))
    totals = np.bincount(owners, members.intensity, len(members))
    scales = (np.bincount(groups, totals) / sizes**2)[groups] / np.where(totals > 0, totals, 1)
    bits = abs(members.mz).view(np.uint32)  # these rise with the m/z, unless that is -0.0
    keys = groups[owners].astype(np.uint64) << np.uint64(32) | bits
    order = np.argsort(keys, kind="stable")
    if sizes.max() > MOST_LINKS:
        # The noise of so many spectra leaves no gaps, so real peaks would be cut at random.
        own_sizes = sizes[groups[owners[order]]]
        large = np.flatnonzero(own_sizes > MOST_LINKS)
        some = order[large]
        is_noise = _is_noise(keys[some], members.mz[some], own_sizes[large], tolerance)
        order = np.delete(order, large[is_noise])
    mz, own = members.mz[order].astype(float), groups[owners[order]]
    heights = (members.intensity * scales[owners])[order]
    is_first = (np.diff(own, prepend=-1) > 0) | (sizes[own] == 1)
    is_first |= np.diff(mz, prepend=0) > tolerance.at(mz)
    # A chain of close peaks is cut at every few tolerances, or noise would join real peaks.
    widths = 3 * tolerance.at(np.where(mz > 0, mz, 1))  # a ppm of 0 would be no width
    reach = (mz - mz[is_first][np.cumsum(is_first) - 1]) // widths
    is_first |= np.diff(reach, prepend=0) > 0
    peaks, own, weights = np.cumsum(is_first) - 1, own[is_first], heights + 1e-30
    is_kept = np.bincount(peaks) >= _LEAST_SHARE * sizes[own]
    means = np.bincount(peaks, mz * weights) / np.bincount(peaks, weights)
    offsets = offsets_of(np.bincount(own[is_kept], minlength=len(sizes)))
    sums = np.bincount(peaks, heights).clip(max=_HIGHEST_INTENSITY)
    return offsets, means[is_kept].astype("f4"), sums[is_kept].astype("f4")
