"""One peptide with its modifications, and its fragment ions."""

from itertools import accumulate
from typing import NamedTuple

from mmindex.peptides.chemistry import PROTON, WATER, residue_masses
from mmindex.peptides.modifications import proforma

_RESIDUES = {**residue_masses(), "X": 0.0}


class Peptide(NamedTuple):
    """`shifts` has what modifications add to each residue.

    A gap is an X with its mass as a shift.
    """

    sequence: str
    shifts: tuple[float, ...]
    n_term: float = 0.0
    c_term: float = 0.0

    def __str__(self) -> str:
        return proforma(*self)

    def prefix(self) -> list[float]:
        """The masses of the first 0, 1, ... residues, termini aside."""
        return [
            0.0,
            *accumulate(_RESIDUES[r] + shift for r, shift in zip(self.sequence, self.shifts)),
        ]

    def mass(self) -> float:
        return self.prefix()[-1] + self.n_term + self.c_term + WATER

    def ions(self, charges: int = 1) -> list[tuple[str, int, int, float]]:
        """(series, number, charge, m/z) of every b and y ion."""
        prefix, total, length = self.prefix(), self.mass(), len(self.sequence)
        return [
            (series, number, charge, mass / charge + PROTON)
            for charge in range(1, charges + 1)
            for cut in range(1, length)
            for series, number, mass in (
                ("b", cut, prefix[cut] + self.n_term),
                ("y", length - cut, total - prefix[cut] - self.n_term),
            )
        ]


def unmodified(sequence: str) -> Peptide:
    return Peptide(sequence, (0.0,) * len(sequence))
