"""Cleaning spectra before they are scored."""

import math
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer, struct_dtype
from mmindex.spectra.batch import Batch

PEAK = struct_dtype("mm_peak")
SUMMARY = struct_dtype("mm_summary")


class Cleaning(NamedTuple):
    """The steps, in order, as `IndexOptions` describes them. None leaves one out."""

    precursor_margin: float | None
    merge_width: float | None
    noise_floor: float | None

    def numbers(self) -> list[float]:
        """As the kernels and the index file hold it: -1 for a step that is left out."""
        return [-1.0 if value is None else value for value in self]


NO_CLEANING = Cleaning(None, None, None)


def clean(batch: Batch, cleaning: Cleaning) -> tuple[Array, Array]:
    """Each spectrum's summary and one more that ends the last, and the weighted peaks."""
    summaries, peaks = np.zeros(len(batch) + 1, SUMMARY), np.empty(len(batch.mz), PEAK)
    summaries["precursor_mz"] = np.append(batch.rows["precursor_mz"], math.nan)
    summaries["polarity"][:-1] = batch.rows["polarity"]
    spectra = pointer(batch.offsets), len(batch), pointer(batch.mz), pointer(batch.intensity)
    steps = ffi.new("mm_cleaning *", cleaning.numbers())
    check(lib.mm_clean(*spectra, steps, pointer(summaries), pointer(peaks)))
    return summaries, peaks[: summaries["first_peak"][-1]]
