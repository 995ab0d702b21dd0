"""Operations on columns of peaks, where spectrum i has those from offsets[i] to offsets[i + 1]."""

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.spectra.limits import DEEP_RECORD, HUGE_ARRAY, HUGE_MZ, MAX_PEAKS, TOO_MANY_PEAKS

STEPS_PER_DALTON = 20

FAULTS: dict[int, str] = {
    lib.MM_NOT_FINITE: "a peak that is not a finite number",
    lib.MM_NEGATIVE_MZ: "a negative m/z",
    lib.MM_NEGATIVE_INTENSITY: "a negative intensity",
    lib.MM_HUGE_MZ: HUGE_MZ,
}
LIMITS = (DEEP_RECORD, HUGE_ARRAY, HUGE_MZ, TOO_MANY_PEAKS)


def offsets_of(counts: Array | list[int]) -> Array:
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def best_of_each(owners: Array, scores: Array) -> Array:
    """The place of each owner's highest score, in order of owner. The first of equal ones wins."""
    order = np.lexsort((-scores, owners))
    return np.asarray(order[np.diff(owners[order], prepend=-1) > 0])


def fault_of(mz: Array, intensity: Array) -> str | None:
    """What is wrong with one spectrum's peaks, if anything."""
    if len(mz) != len(intensity):
        return "m/z and intensity arrays of different lengths"
    if len(mz) > MAX_PEAKS:
        return TOO_MANY_PEAKS
    columns = (pointer(np.ascontiguousarray(column, np.float64)) for column in (mz, intensity))
    return FAULTS.get(lib.mm_check_peaks(*columns, len(mz)))


def sort_peaks(offsets: Array, mz: Array, intensity: Array) -> None:
    """Order each spectrum's float32 peaks by m/z, in place."""
    check(lib.mm_sort_peaks(pointer(offsets), len(offsets) - 1, pointer(mz), pointer(intensity)))


def sort_spectrum(mz: Array, intensity: Array) -> None:
    """`sort_peaks` for one spectrum."""
    check(lib.mm_sort_peaks([0, len(mz)], 1, pointer(mz), pointer(intensity)))


def quantise(offsets: Array, mz: Array, intensity: Array) -> Array:
    """The peaks as words: floor(20 × m/z) << 8 | percent of the base peak."""
    words = np.empty(len(mz), np.uint32)
    lib.mm_quantise(
        pointer(offsets), len(offsets) - 1, pointer(mz), pointer(intensity), pointer(words)
    )
    return words


def quantise_mz(mz: Array) -> Array:
    """Quantised values of float32 m/z."""
    return quantise(np.array([0, len(mz)], np.int64), mz, mz) >> 8


def daltons(quantised: Array) -> Array:
    """The float32 m/z that quantise to these values."""
    return (quantised / STEPS_PER_DALTON).astype(np.float32)


def gather_runs(source: Array, starts: Array, offsets: Array, target: Array | None = None) -> Array:
    """Runs of `source` that begin at `starts`, laid end to end as `offsets` says."""
    target = np.empty(offsets[-1], source.dtype) if target is None else target[: offsets[-1]]
    runs = pointer(starts.astype(np.int64, copy=False)), pointer(offsets), len(offsets) - 1
    lib.mm_gather_runs(ffi.from_buffer(source), *runs, source.itemsize, ffi.from_buffer(target))
    return target
