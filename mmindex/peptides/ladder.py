"""A peptide as the pages draw it: a ladder of prefix masses."""

from typing import Any

from mmindex.peptides.peptide import Peptide


def ladder(peptide: Peptide) -> dict[str, Any]:
    """`prefix` has the mass before each residue, and then the mass of them all."""
    prefix = [0.0, *(mass + peptide.n_term for mass in peptide.prefix()[1:])]
    prefix[-1] += peptide.c_term
    shifts = [*peptide.shifts]
    shifts[0] += peptide.n_term
    shifts[-1] += peptide.c_term
    rounded = ([round(mass, 4) for mass in masses] for masses in (prefix, shifts))
    return {"letters": peptide.sequence, **dict(zip(("prefix", "shifts"), rounded))}
