"""A peptide that either de novo method proposes for a spectrum at one charge."""

from typing import NamedTuple

from mmindex.peptides.peptide import Peptide


class Candidate(NamedTuple):
    """`confidence` has a value for each residue or gap. The lowest `order` is the best."""

    order: float
    score: float
    charge: int
    peptide: Peptide
    confidence: tuple[float, ...]
    mean_confidence: float  # of the residues, whether or not gaps stand for some
