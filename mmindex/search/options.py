"""What a search asks for, checked once and put in the kernels' form."""

import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array, ffi, lib, pointer
from mmindex.spectra.cleaning import Cleaning
from mmindex.spectra.rows import POLARITIES
from mmindex.spectra.tolerance import ToleranceLike, tolerance_of

SCORES = ("entropy", "cosine", "modified-cosine", "shared-peaks")
MODES = {
    "open": lib.MM_OPEN,
    "identity": lib.MM_IDENTITY,
    "neutral-loss": lib.MM_NEUTRAL_LOSS,
    "hybrid": lib.MM_HYBRID,
}


class SearchOptions(NamedTuple):
    """See `Index.search`."""

    score: str = "entropy"
    mode: str | None = None
    top: int = 10
    min_score: float = 0.0
    min_matches: int = 1
    tolerance: ToleranceLike = "0.02Da"
    precursor_tolerance: ToleranceLike = "0.01Da"
    polarity: str | None = None

    def checked(self) -> "SearchOptions":
        """The same search with one spelling for everything."""
        score = self.score.replace("_", "-")
        mode = (self.mode or ("hybrid" if score == "modified-cosine" else "open")).replace("_", "-")
        for name, value, known in (
            ("score", score, SCORES),
            ("mode", mode, MODES),
            ("polarity", self.polarity or "positive", POLARITIES),
        ):
            if value not in known:
                raise UsageError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
        if score == "modified-cosine":
            if mode not in ("open", "hybrid"):
                raise UsageError(f"modified cosine is cosine in hybrid mode; for {mode} use cosine")
            score, mode = "cosine", "hybrid"
        if score == "shared-peaks" and mode not in ("open", "identity"):
            raise UsageError(
                "shared-peaks compares buckets of m/z, so its mode is open or identity"
            )
        if operator.index(self.top) < 0 or self.min_matches < 0 or math.isnan(self.min_score):
            raise UsageError("top and min_matches must be 0 or more, and min_score a number")
        tolerance = tolerance_of(self.tolerance)
        if not 0 < tolerance.at(1000) <= 1:
            raise UsageError(
                f"the tolerance must be above 0 and at most 1Da or 1000ppm: {tolerance}"
            )
        precursor_tolerance = tolerance_of(self.precursor_tolerance)
        return self._replace(
            score=score, mode=mode, tolerance=tolerance, precursor_tolerance=precursor_tolerance
        )


@functools.cache
def share_bounds(score: str) -> Array:
    """For each two weight codes, the most that such peaks add to a score, scaled and rounded up."""
    weights = (np.arange(1, 257) / 256) ** 2
    a, b = weights[:, None], weights[None, :]
    shares = a * b
    if score == "entropy":
        shares = ((a + b) * np.log2(a + b) - a * np.log2(a) - b * np.log2(b)) / 2
    bounds: Array = np.ceil(shares * (lib.MM_BOUND_SCALE + 1))
    return bounds.astype(np.uint16)


def as_struct(
    options: SearchOptions, cleaning: Cleaning, top: int, kernel: int, bounds: Array
) -> Any:
    """An mm_search_options of checked options. The caller keeps `bounds` alive."""
    fields = {
        "score": lib.MM_COSINE if options.score == "cosine" else lib.MM_ENTROPY,
        "mode": MODES[str(options.mode)],
        "tolerance": options.tolerance,
        "precursor_tolerance": options.precursor_tolerance,
        "cleaning": cleaning.numbers(),
        "min_score": options.min_score,
        "min_matches": min(options.min_matches, (1 << 32) - 1),
        "top": top,
        "polarity": POLARITIES.get(options.polarity or "", 0),
        "kernel": kernel,
        "bounds": pointer(bounds),
    }
    return ffi.new("mm_search_options *", fields)
