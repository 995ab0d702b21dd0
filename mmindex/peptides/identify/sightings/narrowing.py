"""Leaving out of a database the peptides that no modifications can bring to some masses.

The kernel makes every modified form of every peptide near its masses. For the few masses of a
search by sequence, nearly all of that work is in vain.
"""

import copy
from itertools import pairwise

import numpy as np

from mmindex.native import Array, lib, pointer
from mmindex.parallel import ordered_map
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.settings import IdentifySettings

_CELLS_PER_DALTON = 200
_MOST_SUMS = 500


def _added_masses(settings: IdentifySettings) -> Array | None:
    """All that modifications may add to a peptide's residues; None if that is too many."""
    choices = [[one.mass] for one in settings.fixed if one.terminus]
    choices += [[one.mass for one in settings.variable]] * settings.most_mods
    sums = np.zeros(1)
    for masses in choices:
        sums = np.unique(np.add.outer(sums, [0, *masses]).round(5))
        if len(sums) > _MOST_SUMS:
            return None
    return sums


def _reachable(entries: Array, added: Array, isotopes: tuple[int, int]) -> Array:
    """For each cell of mass, whether a peptide that weighs so much unmodified may fit an entry."""
    steps = np.arange(isotopes[0], isotopes[1] + 1) * ISOTOPE_STEP
    size = int((entries["mass"] + entries["tolerance"]).max() - added.min() - steps.min() + 1)
    size *= _CELLS_PER_DALTON
    changes = np.zeros(size + 1, np.int64)
    for step in steps:
        for side in (-1, 1):
            ends = np.subtract.outer(entries["mass"] + side * entries["tolerance"] - step, added)
            cells = (ends * _CELLS_PER_DALTON + 2 * side).astype(np.int64).clip(0, size)
            changes -= side * np.bincount(cells.ravel(), minlength=size + 1)
    return np.asarray(changes.cumsum() > 0).view(np.uint8)


def narrowed(database: Database, entries: Array, threads: int) -> Database:
    """It gives these entries the same matches."""
    settings = database.settings
    if settings.digest.ends_needed < 2 or (added := _added_masses(settings)) is None:
        return database
    cells, other = _reachable(entries, added, settings.isotopes), copy.copy(database)
    other.may_start = np.zeros(len(database.may_start), bool)
    masses, out = (pointer(cells), len(cells), _CELLS_PER_DALTON), other.may_start.view(np.uint8)

    def mark(ends: tuple[int, int]) -> None:
        lib.mm_starts_in_reach(database.struct, *ends, *masses, pointer(out))

    cuts = [len(database.proteins.text) * part // threads for part in range(threads + 1)]
    list(ordered_map(mark, pairwise(cuts), threads))
    return other.under(settings)
