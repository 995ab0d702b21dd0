"""Sequencing by least ambiguity, after chapter 4 of Ulate's thesis."""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import fmean

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.peptides.chemistry import PROTON, WATER
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.candidate import Candidate
from mmindex.peptides.denovo.compositions import CompositionIndex
from mmindex.peptides.denovo.settings import DenovoSettings
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.spectrum import Spectrum

_SPARE = 8  # ladders found for each answer, since several may read alike


def best_ladders(costs: Array, count: int) -> list[tuple[float, list[int]]]:
    """The least ambiguous ladders from node 0, as (ambiguity, later nodes).

    `costs[j, i]` is the logarithm of the explanations of the step from node i to node j, or
    infinity if it is not admissible.
    """
    paths, values = np.empty((count, len(costs)), np.uint16), np.empty(count)
    found = ffi.new("size_t *", count)
    check(lib.mm_best_ladders(pointer(costs), len(costs), pointer(paths), pointer(values), found))
    rows = zip(values[: found[0]].tolist(), paths.tolist())
    return [(value, path[: path.index(0)]) for value, path in rows]


def _over_balls(values: Array, radius: int, combine: Callable[..., Array]) -> Array:
    """The least or greatest value within `radius` of each place."""
    out, covered = np.pad(values, radius, "edge"), 1
    while covered <= 2 * radius:
        step = min(covered, 2 * radius + 1 - covered)
        out, covered = combine(out[:-step], out[step:]), covered + step
    return out


class AmbiguitySequencer:
    def __init__(self, settings: DenovoSettings) -> None:
        self._settings, self._tolerance = settings, settings.tolerance.daltons
        residues = alphabet.residues(settings.fixed_mods, settings.variable_mods)
        self.index = index = CompositionIndex(residues, settings.resolution, settings.index_mass)
        self._radius = round(self._tolerance * index.resolution)
        self._singles = {math.floor(t.mass * index.resolution): t for t in residues}
        filled = np.where(index.ambiguity > 0, index.ambiguity, np.inf)
        self._least = _over_balls(filled, self._radius, np.minimum)
        # Past the index a gap's ambiguity grows in proportion, from the greatest near its end.
        self._at_end = index.ambiguity[-2 * index.resolution :].max(initial=2)
        self._ends = [
            sum(
                one.mass for one in settings.fixed_mods if one.terminus == side and not one.residues
            )
            for side in ("N-term", "C-term")
        ]

    def nodes(self, spectrum: Spectrum, total: float) -> Array:
        """0, and then the masses of residues that the highest peaks stand for."""
        offset = PROTON + (self._ends[0] if self._settings.ion == "b" else self._ends[1] + WATER)
        masses = spectrum.mz.astype(float) - offset
        usable = (masses > 0) & (masses <= total + self._tolerance) & (spectrum.intensity > 0)
        highest = np.argsort(-spectrum.intensity[usable], kind="stable")[: self._settings.peaks]
        return np.concatenate([[0], np.sort(masses[usable][highest])])

    def costs(self, nodes: Array) -> Array:
        gaps = np.maximum(nodes[:, None] - nodes, 0)
        bins = (gaps * self.index.resolution).astype(int)
        beyond = gaps / self.index.max_mass * self._at_end
        inside = self._least.take(bins, mode="clip")
        return np.asarray(np.log(np.where(bins < len(self._least), inside, beyond)))

    def _step(self, gap: float) -> tuple[str, float, float]:
        """A residue, if the nearest explanation is one alone; else a gap. Then its confidence."""
        middle = int(gap * self.index.resolution)
        start = max(middle - self._radius, 0)
        ball = self.index.ambiguity[start : middle + self._radius + 1]
        filled = np.flatnonzero(ball)
        if not len(filled):
            return "X", round(gap, 4), 0.0
        nearest = start + int(filled[np.abs(start + filled - middle).argmin()])
        confidence = round(1 / float(ball.sum()), 3)
        if (token := self._singles.get(nearest)) and self.index.ambiguity[nearest] == 1:
            return token.letter, token.shift, confidence
        return "X", round(gap, 4), confidence

    def read(self, spectrum: Spectrum, charge: int, mass: float) -> list[Candidate]:
        """What the ladder leaves of the precursor's mass is one more step."""
        total = mass - WATER - sum(self._ends)
        nodes, found = self.nodes(spectrum, total), dict[tuple[object, ...], Candidate]()
        slack = self._tolerance + self._settings.precursor_tolerance.at(mass)
        for value, path in best_ladders(self.costs(nodes), _SPARE * self._settings.top):
            places = [0.0, *nodes[path].tolist()]
            if total - places[-1] > slack:
                places.append(total)
            steps = [self._step(high - low) for low, high in pairwise(places)]
            letters, shifts, confidence = zip(
                *(steps[::-1] if self._settings.ion == "y" else steps)
            )
            peptide = Peptide("".join(letters), shifts, *self._ends)
            candidate = Candidate(
                value, float(f"{value:.4g}"), charge, peptide, confidence, fmean(confidence)
            )
            found.setdefault((letters, *map(round, shifts)), candidate)
            if len(found) == self._settings.top:
                break
        return list(found.values())
