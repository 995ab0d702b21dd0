"""A peptide as the pages draw it: a ladder of prefix masses."""

from typing import Any

import numpy as np

from mmindex.native import Array
from mmindex.peptides.chemistry import C_FROM_B, PROTON, WATER, Z_FROM_Y
from mmindex.peptides.peptide import Peptide

# As in report/static/ions.js.
_CHARGES = 1, 2, 3
_ROUNDING = 0.0002  # of the masses in a page


def ladder(peptide: Peptide) -> dict[str, Any]:
    """`prefix` has the mass before each residue, and then the mass of them all."""
    prefix = [0.0, *(mass + peptide.n_term for mass in peptide.prefix()[1:])]
    prefix[-1] += peptide.c_term
    shifts = [*peptide.shifts]
    shifts[0] += peptide.n_term
    shifts[-1] += peptide.c_term
    rounded = ([round(mass, 4) for mass in masses] for masses in (prefix, shifts))
    return {"letters": peptide.sequence, **dict(zip(("prefix", "shifts"), rounded))}


def peaks_near_ions(mz: Array, drawn: dict[str, Any], tolerance: float | Array) -> Array:
    """The numbers of the peaks that a page may mark as ions of a ladder, however low they are."""
    prefix = np.array(drawn["prefix"])
    b_shift, y_shift = (C_FROM_B, Z_FROM_Y) if drawn.get("etd") else (0, 0)
    masses = np.concatenate([prefix[1:-1] + b_shift, prefix[-1] - prefix[1:-1] + WATER + y_shift])
    ions = np.concatenate([[-np.inf, np.inf], *(masses / charge + PROTON for charge in _CHARGES)])
    ions.sort()
    above = ions.searchsorted(mz)
    distances = np.minimum(ions[above] - mz, mz - ions[above - 1])
    return np.flatnonzero(distances <= tolerance + _ROUNDING)
