"""Which decoys a library search has, and the peptides of those that it makes."""

from collections.abc import Sequence

import numpy as np

from mmindex.native import lib, pointer
from mmindex.peptides.identify.database import DECOY_PREFIX
from mmindex.peptides.identify.library.entries import Entry

_LEAST_SHARE = 0.5  # of the targets. Libraries with decoys have about as many as targets.
_ABOUT_EQUAL = 0.8, 1.25  # a sample cannot tell these ratios from 1


def own_decoy_weight(sample: Sequence[Entry]) -> float | None:
    """How many false targets one of a library's own decoys stands for. None if it has too few."""
    decoys = sum(entry.is_decoy for entry in sample)
    targets = len(sample) - decoys
    if not targets or decoys < _LEAST_SHARE * targets:
        return None
    return 1 if _ABOUT_EQUAL[0] <= targets / decoys <= _ABOUT_EQUAL[1] else targets / decoys


def decoy_of(entry: Entry, number: int) -> Entry:
    """The shuffled peptide that the kernel scored. Modifications move with their residues."""
    peptide = entry.peptide
    places = np.arange(len(peptide.sequence), dtype=np.uint8)
    lib.mm_decoy_order(peptide.sequence.encode(), len(places), number, pointer(places))
    order = places.tolist()
    shuffled = peptide._replace(
        sequence="".join([peptide.sequence[at] for at in order]),
        shifts=tuple([peptide.shifts[at] for at in order]),
    )
    proteins = tuple(DECOY_PREFIX + name for name in entry.proteins)
    return entry._replace(peptide=shuffled, proteins=proteins, is_decoy=True)
