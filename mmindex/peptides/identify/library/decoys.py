"""Which decoys a library search has, and the peptides of those that it makes."""

from collections.abc import Sequence

import numpy as np

from mmindex.native import lib, pointer
from mmindex.peptides.identify.database import DECOY_PREFIX
from mmindex.peptides.identify.library.entries import Entry
from mmindex.peptides.identify.library.library import Library
from mmindex.peptides.identify.settings import IdentifySettings

_LEAST_SHARE = 0.5  # of the targets. Libraries with decoys have about as many as targets.
_SMALL_LIBRARY = 100_000  # spectra
_ABOUT_EQUAL = 0.8, 1.25  # a sample cannot tell these ratios from 1


def own_decoy_weight(sample: Sequence[Entry]) -> float | None:
    """How many false targets one of a library's own decoys stands for. None if it has too few."""
    decoys = sum(entry.is_decoy for entry in sample)
    targets = len(sample) - decoys
    if not targets or decoys < _LEAST_SHARE * targets:
        return None
    return 1 if _ABOUT_EQUAL[0] <= targets / decoys <= _ABOUT_EQUAL[1] else targets / decoys


def made_decoys(library: Library, settings: IdentifySettings) -> int:
    """For each entry. With one, 1% FDR takes 100 targets, which a small library may not yield."""
    if not settings.decoys:
        return 0
    return int(lib.MM_LIBRARY_DECOYS) if library.index.spectra <= _SMALL_LIBRARY else 1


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
