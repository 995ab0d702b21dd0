"""Sequencing by the evidence of all ions. The search and the score are in C."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from mmindex.native import Array, check, ffi, kernel, lib, pointer, struct_dtype
from mmindex.peptides.chemistry import STANDARD
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.candidate import Candidate
from mmindex.peptides.denovo.model import Model, Step, confidences, load_model
from mmindex.peptides.denovo.settings import DenovoSettings
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.spectrum import Spectrum

STEP = struct_dtype("mm_step")


def _bin_width(masses: Array, tolerance: float) -> float:
    """About half the tolerance, and such that the residues are nearly whole numbers of bins."""
    widths = min(max(tolerance / 2, 0.008), 0.12) * np.linspace(0.9, 1.25, 2000)[:, None]
    errors = masses - widths * np.round(masses / widths)
    return float(widths[((errors**2).sum(1) + errors.sum(1) ** 2).argmin(), 0])


class IonSequencer:
    def __init__(self, settings: DenovoSettings, model: Model | None = None) -> None:
        self._settings, self.model = settings, model or load_model(settings.instrument)
        self.tokens = alphabet.tokens(
            settings.fixed_mods, settings.variable_mods, settings.common_mods
        )
        middles = [token.mass for token in self.tokens if token.places & alphabet.MIDDLE]
        rows = [
            (t.mass, (STANDARD + t.letter).index(t.letter), t.places, (t.prior, t.end_prior), cut)
            for t in self.tokens
            for cut in [alphabet.cut_at(t.letter, settings.enzyme)]
        ]
        self._tokens = ffi.new("mm_token[]", rows)
        width = _bin_width(np.array(middles), settings.tolerance.at(1000))
        weights = pointer(self.model.site), pointer(self.model.peptide)
        counts, search = (len(rows), len(middles)), (width, settings.beam, kernel())
        fields = [self._tokens, *counts, *weights, *settings.tolerance, *search]
        self._struct = ffi.new("mm_sequencer *", fields)

    def _scan(self, spectrum: Spectrum, charge: int, mass: float) -> Any:
        peaks = pointer(spectrum.mz), pointer(spectrum.intensity), len(spectrum)
        tolerance = self._settings.precursor_tolerance.at(mass)
        return ffi.new("mm_scan *", [*peaks, mass, tolerance, charge])

    def search(
        self, spectrum: Spectrum, charge: int, mass: float, top: int, distinct: bool = True
    ) -> list[tuple[float, list[Step]]]:
        """The best peptides' scores and steps."""
        steps = np.empty((top, lib.MM_MOST_STEPS), STEP)
        lengths, scores = ffi.new("uint32_t[]", top), ffi.new("float[]", top)
        count, scan = ffi.new("size_t *", top), self._scan(spectrum, charge, mass)
        check(lib.mm_sequence(self._struct, scan, distinct, pointer(steps), lengths, scores, count))
        return [(scores[at], steps[at, : lengths[at]].tolist()) for at in range(count[0])]

    def score(
        self, spectrum: Spectrum, charge: int, mass: float, peptides: Sequence[Sequence[int]]
    ) -> tuple[Array, Array, Array]:
        """For peptides as numbers of tokens: their scores, features and sites' features."""
        steps = np.zeros((len(peptides), lib.MM_MOST_STEPS), STEP)
        for row, peptide in zip(steps["token"], peptides):
            row[: len(peptide)] = peptide
        lengths = np.array([*map(len, peptides)], np.uint32)
        out = (
            np.empty(len(peptides), "f4"),
            np.zeros((len(peptides), lib.MM_PEPTIDE_FEATURES), "f4"),
            np.empty((int(lengths.sum()) - len(peptides), lib.MM_SITE_FEATURES), "f4"),
        )
        scan, given = self._scan(spectrum, charge, mass), (pointer(steps), pointer(lengths))
        check(lib.mm_score_peptides(self._struct, scan, *given, len(peptides), *map(pointer, out)))
        return out

    def _candidate(self, score: float, best: float, charge: int, steps: list[Step]) -> Candidate:
        peptide = alphabet.peptide_of([self.tokens[step[0]] for step in steps])
        stops = list(range(1, len(steps) + 1))
        each = confidences(self.model, steps, stops, best - score)
        mean = fmean(each)  # the last bit of `sum` depends on the version of Python
        if self._settings.gaps:
            stops = [stop for stop, step in zip(stops, steps) if step[1]]
            peptide = _with_gaps(peptide, stops)
            each = confidences(self.model, steps, stops, best - score)
        return Candidate(-score, round(score, 3), charge, peptide, each, mean)

    def read(self, spectrum: Spectrum, charge: int, mass: float) -> list[Candidate]:
        found = self.search(spectrum, charge, mass, self._settings.top)
        return [self._candidate(score, found[0][0], charge, steps) for score, steps in found]


def _with_gaps(peptide: Peptide, stops: list[int]) -> Peptide:
    """A gap at an end takes in that end's modification, for which there is then no evidence."""
    prefix, spans = peptide.prefix(), list(zip([0, *stops], stops))
    prefix[0] -= peptide.n_term
    prefix[-1] += peptide.c_term
    letters, shifts = zip(
        *(
            (peptide.sequence[start], peptide.shifts[start])
            if stop == start + 1
            else ("X", prefix[stop] - prefix[start])
            for start, stop in spans
        )
    )
    n_term = 0.0 if letters[0] == "X" else peptide.n_term
    c_term = 0.0 if letters[-1] == "X" else peptide.c_term
    return Peptide("".join(letters), shifts, n_term, c_term)
