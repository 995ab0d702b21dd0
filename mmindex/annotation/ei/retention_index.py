"""Retention indices: where libraries keep them, and when two can be compared."""

import re

import numpy as np

from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.spectra.fields import find_fields

RULES = (
    "retentionindex",
    "ri",
    "kovatsri",
    "kovatsrti",
    "kovatsindex",
    "comments:retention index=",
    "comments:ri=",
    "comment:ri=",
)
_NUMBER = r"(\d+(?:\.\d*)?(?:[eE]\+?\d\d?)?)"
_PLAIN = re.compile(rf"\s*{_NUMBER}(?:$|[\s/]|,\d{{1,2}}$)").match
_OF_NIST = re.compile(rf"(?:SemiStdNP|StdNP)={_NUMBER}").search  # its values for nonpolar columns
_LEAST_OF_FIEHN = 20_000  # Fiehn's scale of methyl esters runs to a million, and Kovats's to 10,000


def _number(text: str | None) -> float:
    """Libraries write 0 or -1 for an index that they do not know."""
    found = text and (_PLAIN(text) or _OF_NIST(text))
    return float(found[1]) or np.nan if found else np.nan


def retention_indices(records: Records) -> Array:
    """NaN where there is none."""
    return np.array([*map(_number, find_fields(*records[1:], RULES).tolist())], float)


def differ_in_scale(ours: Array, theirs: Array) -> Array:
    """Whether both of a pair are known, and only one is on Fiehn's scale."""
    return np.asarray(
        (np.minimum(ours, theirs) < _LEAST_OF_FIEHN) & (np.maximum(ours, theirs) >= _LEAST_OF_FIEHN)
    )
