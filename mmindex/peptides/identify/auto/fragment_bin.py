"""Choosing the fragment bin from the mass accuracy of confident matches."""

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.auto.trial import SURE

COARSE_BIN, FINE_BIN = 1.0005, 0.02
_FEWEST_MEASURED = 10
_ACCURATE_SHARE = 0.7  # of the matched intensity. An ion trap has about 0.1 within 0.02 Da.


def has_accurate_fragments(candidates: Array) -> bool:
    """Whether there are confident matches, and their fragments lie within 0.02 Da."""
    shares = candidates["support"]["exact_share"][candidates["e_value"] < SURE]
    return len(shares) >= _FEWEST_MEASURED and bool(np.median(shares) > _ACCURATE_SHARE)
