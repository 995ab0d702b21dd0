"""Spectra with known peptides, and how much of a peptide an answer has right."""

import os
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mmindex
from mmindex.native import Array
from mmindex.peptides.chemistry import PROTON, residue_masses

SHARED = Path(os.environ.get("MMINDEX_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DATA = SHARED / "data/peptides"
_SHIFTS = {
    "Acetyl": 42.01057,
    "Carbamidomethyl": 57.02146,
    "Carbamyl": 43.00581,
    "Deamidated": 0.98402,
    "Deamidation": 0.98402,
    "Gln->pyro-Glu": -17.02655,
    "Glu->pyro-Glu": -18.01056,
    "Oxidation": 15.99491,
    "Pyro-carbamidomethyl": 39.99491,
    "Pyro_glu": -17.02655,
}
_RUNS = (
    ("runs/bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz", "runs/bsa/BSA1.mzML.gz"),
    ("runs/bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz", "runs/bsa/BSA2.mzML.gz"),
    ("proteome/ecoli_K12_uniprot.fasta.gz", "runs/ecoli/Ecoli_MS2_small.mzML.gz"),
    ("proteome/yeast_uniprot.fasta.gz", "runs/crux_yeast/demo.ms2"),
)


class Example(NamedTuple):
    """`masses` are those of the true residues. Peptides that end alike have the same `group`."""

    source: str
    spectrum: mmindex.Spectrum
    charge: int
    mass: float
    masses: Array
    group: int
    fixed_mods: tuple[str, ...] = ("C+57.0215",)


def _example(
    source: str, spectrum: mmindex.Spectrum, sequence: str, shifts: list[tuple[int, float]]
) -> Example:
    masses = np.array([*map(residue_masses().__getitem__, sequence)])
    for place, shift in shifts:
        masses[place] += shift
    charge = spectrum.charges[0]
    mass = ((spectrum.precursor_mz or 0) - PROTON) * charge
    return Example(source, spectrum, charge, mass, masses, zlib.crc32(sequence[-4:].encode()))


def mouse() -> Iterator[Example]:
    for spectrum in mmindex.read(DATA / "annotated/casanovo_mouse_hcd.mgf"):
        pieces = re.findall(r"([A-Z])(?:\[(\w+)\])?", spectrum.field("seq") or "")
        names = [name or "Carbamidomethyl" * (letter == "C") for letter, name in pieces]
        shifts = [(place, _SHIFTS[name]) for place, name in enumerate(names) if name]
        yield _example("mouse", spectrum, "".join(letter for letter, _ in pieces), shifts)


def massivekb() -> Iterator[Example]:
    for spectrum in mmindex.read(DATA / "annotated/massivekb_hcd.mgf"):
        named = re.findall(r"(\d+)\|([^|]+)", spectrum.field("mods") or "")
        shifts = [(max(int(place) - 1, 0), _SHIFTS[name]) for place, name in named]
        yield _example("MassIVE-KB", spectrum, spectrum.field("seq") or "", shifts)


def _by_comet(source: str, name: str) -> Iterator[Example]:
    for spectrum in mmindex.read(DATA / f"annotated/{name}_comet.mgf.gz"):
        first, _, rest = (spectrum.field("seq") or "").rpartition("]-")
        pieces = re.findall(r"([A-Z])(?:\[([-+\d.]+)\])?", rest)
        shifts = [(place, float(shift)) for place, (_, shift) in enumerate(pieces) if shift]
        shifts += [(0, float(first[1:]))] if first else []
        yield _example(source, spectrum, "".join(letter for letter, _ in pieces), shifts)


def hela() -> Iterator[Example]:
    return _by_comet("HeLa", "hela_timstof")


def nist() -> Iterator[Example]:
    for spectrum in mmindex.read(DATA / "annotated/nist_bsa_iontrap_consensus.msp.gz"):
        mods = (spectrum.field("comment") or "").partition("Mods=")[2].split()[0]
        shifts = [(int(at), _SHIFTS[name]) for at, name in re.findall(r"/(\d+),\w,([^/]+)", mods)]
        yield _example("NIST", spectrum, re.sub(r"\(.*?\)|/.*", "", spectrum.title or ""), shifts)


def identified() -> Iterator[Example]:
    """Single ion-trap scans, labelled by `mmindex identify` at q ≤ 0.05, at the peptide's mass."""
    for fasta, run in _RUNS:
        tolerance = "3Da" if run.endswith(".ms2") else "20ppm"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = mmindex.identify(
                DATA / fasta, DATA / run, precursor_tolerance=tolerance, keep_spectra=True
            )
        for match, spectrum in found.with_spectra(found.accepted(0.05)):
            one = _example("runs", spectrum, match.form.sequence, [*enumerate(match.form.shifts)])
            yield one._replace(charge=match.charge, mass=match.mass)


SETS = {
    "hcd": (mouse, massivekb),
    "q-tof": (mouse, massivekb),
    "ion-trap": (nist, identified),
    "timstof": (hela,),
}


def are_right(truth: Array, guesses: Sequence[Sequence[float]]) -> Array:
    """For each residue of each guess: within 0.1 Da of a true one whose place is within 0.5 Da."""
    masses = np.zeros((len(guesses), max(map(len, guesses))))
    for row, guess in zip(masses, guesses):
        row[: len(guess)] = guess
    ends, true_ends = masses.cumsum(1)[:, :, None], truth.cumsum()
    before = np.abs(ends - masses[:, :, None] - (true_ends - truth))
    after = np.abs(ends[:, -1:] - ends - (true_ends[-1] - true_ends))
    same = np.abs(masses[:, :, None] - truth) < 0.1
    return np.asarray((same & (np.minimum(before, after) < 0.5)).any(2))
