"""The one rule for when two spectra are equal, as digests that can be sorted and compared.

Peaks are equal if their m/z and intensities are, at the 32 bits that an index keeps. There is no
tolerance and no scaling, so a second measurement of a compound is another spectrum. A digest has
128 bits: among ten billion spectra, the chance that two share one by accident is below 1e-18.
"""

from itertools import pairwise

import numpy as np
from xxhash import xxh3_128_digest

from mmindex.native import Array
from mmindex.spectra.batch import Batch

DIGEST = np.dtype("S16")

_ION = np.dtype(
    [
        ("peaks", DIGEST),
        ("precursor_mz", "<f8"),
        ("more_charges", "<u4"),
        ("charge", "<i2"),
        ("polarity", "i1"),
    ]
)


def digests_of_runs(items: Array, offsets: Array) -> Array:
    """A digest of the bytes of items[offsets[i]:offsets[i + 1]], for each i."""
    data = np.ascontiguousarray(items).view(np.uint8).data
    ends = (offsets * items.itemsize).tolist()
    found = bytearray().join([xxh3_128_digest(data[start:stop]) for start, stop in pairwise(ends)])
    return np.frombuffer(found, DIGEST)


def peak_digests(batch: Batch) -> Array:
    """A DIGEST of each spectrum's peaks. All spectra without peaks have the same one."""
    pairs = np.empty((len(batch.mz), 2), "<f4")
    pairs[:, 0], pairs[:, 1] = batch.intensity, batch.mz
    pairs += 0  # which turns -0 into 0
    peaks = pairs.view("<u8").ravel()  # these numbers rise with m/z, and then with intensity
    # Peaks of one m/z are in the order of their file, which must not matter.
    falls = np.flatnonzero(peaks[1:] < peaks[:-1]) + 1
    owners = batch.offsets.searchsorted(falls, "right") - 1
    for owner in set(owners[batch.offsets[owners] != falls].tolist()):
        peaks[batch.offsets[owner] : batch.offsets[owner + 1]].sort()
    return digests_of_runs(peaks, batch.offsets)


def digests(batch: Batch) -> Array:
    """A DIGEST of each spectrum's peaks, precursor m/z, charge and polarity."""
    ions = np.empty(len(batch), _ION)
    ions["peaks"] = peak_digests(batch)
    ions["precursor_mz"] = np.nan_to_num(batch.rows["precursor_mz"]) + 0
    for name in ("more_charges", "charge", "polarity"):
        ions[name] = batch.rows[name]
    return digests_of_runs(ions, np.arange(len(batch) + 1))
