"""A submass search, from its options to its result."""

import math
import os

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides.digestion import Digest, sites_of
from mmindex.peptides.proteins import Proteins
from mmindex.peptides.submass import algorithms, saved
from mmindex.peptides.submass.options import MAX_MASS, SubmassOptions
from mmindex.peptides.submass.results import Submasses, bounds
from mmindex.peptides.submass.scale import UNITS, Scale
from mmindex.spectra.tolerance import tolerance_of

_SAVED_STEP = 1000 * UNITS  # saved tables reach a round mass, so that they serve later searches


def _tables(
    proteins: Proteins,
    weights: Array,
    shape: algorithms.Shape,
    reach: tuple[int, int],
    path: str | None,
    notes: Notes,
) -> tuple[algorithms.Weighted, algorithms.Tables]:
    """`reach` is the largest mass that is needed, and the one to make new tables for."""
    key = saved.key_of(proteins, weights, shape) if path else ""
    if path and (kept := saved.load(path, key, reach[0], notes)):
        return algorithms.Weighted(proteins, weights, kept[0]), kept[1]
    text = algorithms.Weighted(proteins, weights, reach[1])
    tables = algorithms.preprocess(text, shape)
    if path:
        saved.save(path, key, reach[1], tables)
    return text, tables


class SubmassSearch:
    """Making one checks the options, so that a mistake is reported before any file is read."""

    def __init__(self, options: SubmassOptions) -> None:
        if options.tables and options.algorithm == "linsearch":
            raise UsageError("linsearch has no tables to keep")
        self._options = options
        self._tolerance = tolerance_of(options.tolerance)
        self._scale = Scale(options)
        longest = 63 if options.semi else MAX_MASS
        digest = Digest(options.enzyme, options.missed_cleavages, options.semi, 1, longest)
        self._digest = digest.checked()

    def _edge(self, mass: float, side: int) -> int:
        """The lowest (side -1) or highest (side 1) sum of residues that fits a mass, in UNITS."""
        return round((mass + side * self._tolerance.at(mass) - self._scale.extra) * UNITS)

    def _reach(self, needed: int) -> int:
        """The largest mass to make tables for, in UNITS."""
        if self._options.max_mass is not None:
            return max(self._edge(self._options.max_mass, 1), needed)
        return math.ceil(needed / _SAVED_STEP) * _SAVED_STEP if self._options.tables else needed

    def _algorithm(self, proteins: Proteins, reach: int, masses: int) -> str:
        if self._options.algorithm != "auto":
            return self._options.algorithm
        if self._options.tables:
            return "binsearch"
        return algorithms.choose(algorithms.Weighted(proteins, self._scale.weights, reach), masses)

    def run(self, proteins: Proteins, masses: list[float], threads: int, notes: Notes) -> Submasses:
        options, scale, digest = self._options, self._scale, self._digest
        if options.alphabet is None:
            proteins.refuse_nucleotides()
        proteins.note_unknown(notes, scale.unknown)
        low = np.array([max(self._edge(mass, -1), 1) for mass in masses], np.int64)
        high = np.array([max(self._edge(mass, 1), 0) for mass in masses], np.int64)
        needed = int(high.max(initial=1))
        reach = self._reach(needed)
        algorithm = self._algorithm(proteins, reach, len(masses))
        if options.max_mass and algorithm == "linsearch":
            notes.unused("--max-mass", "linsearch has no table")
        sites = sites_of(proteins, digest) if digest.ends_needed else None
        shape = algorithms.Shape(
            algorithm, options.block, options.indices, options.first and not sites
        )
        path = None if options.tables is None else os.fspath(options.tables)
        text, made = _tables(proteins, scale.weights, shape, (needed, reach), path, notes)
        hits = algorithms.find(text, shape, made, low, high, threads)
        if sites:
            hits = [own[sites.allows(*bounds(own))] for own in hits]
        if options.first:
            hits = [own[np.diff(proteins.owners(bounds(own)[0]), prepend=-1) > 0] for own in hits]
        return Submasses(proteins, masses, hits, scale, digest, notes.lines())
