"""Submass search, and reading proteins."""

import math
import os
import string
from collections.abc import Iterable, Mapping

import numpy as np

from mmindex import files
from mmindex.errors import UsageError
from mmindex.formats.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.peptides import chemistry
from mmindex.peptides.digestion import Digest, sites_of
from mmindex.peptides.modifications import (
    ModificationsLike,
    fixed_shifts,
    parse_modifications,
    proforma,
)
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.peptides.submass import algorithms, saved
from mmindex.peptides.submass.results import Submasses, bounds
from mmindex.spectra.tolerance import ToleranceLike, tolerance_of

UNITS = 10**6  # whole-number masses are in millionths of a dalton
MAX_MASS = 10**7
_SAVED_STEP = 1000 * UNITS  # saved tables reach a round mass, so that they serve later searches


def read_fasta(input: Input) -> Proteins:
    """Read proteins once, to pass to several searches in place of the file."""
    notes = Notes()
    proteins = load_proteins(input, notes)
    notes.warn()
    return proteins


def _alphabet(alphabet: str | Mapping[str, float]) -> dict[str, float]:
    try:
        pairs = (
            [pair.split("=") for pair in alphabet.split(",")]
            if isinstance(alphabet, str)
            else alphabet.items()
        )
        letters = {letter.strip(): float(mass) for letter, mass in pairs}
    except (TypeError, ValueError):
        letters = {}
    is_good = all(
        k in set(string.ascii_letters) and 1e-6 <= v <= MAX_MASS for k, v in letters.items()
    )
    if not letters or not is_good or len({*map(str.upper, letters)}) < len(pairs):
        raise UsageError(
            f"an alphabet is distinct letters with masses above 0, as a=1,b=2; not {alphabet!r}"
        )
    return letters


class _Scale:
    """What letters weigh, what a piece weighs beyond them, and how it is written."""

    def __init__(
        self,
        kind: str,
        meaning: str,
        alphabet: str | Mapping[str, float] | None,
        fixed_mods: ModificationsLike,
    ) -> None:
        added = chemistry.added_mass(meaning, kind)
        fixed = parse_modifications(fixed_mods, kind)
        if any(m.terminus and (m.residues or "protein" in m.terminus) for m in fixed) or (
            fixed and alphabet
        ):
            raise UsageError("submass takes fixed modifications of amino acids, N-term and C-term")
        self._termini = [
            sum(m.mass for m in fixed if m.terminus == end) for end in ("N-term", "C-term")
        ]
        self._shifts = fixed_shifts(fixed)
        self._is_modified = bool(fixed)
        letters = chemistry.residue_masses(kind) if alphabet is None else _alphabet(alphabet)
        self._spelling = bytes.maketrans(
            "".join(letters).upper().encode(), "".join(letters).encode()
        )
        self.unknown = "".join(sorted(set(string.ascii_uppercase) - {*map(str.upper, letters)}))
        table = chemistry.by_letter(
            {k.upper(): v + self._shifts.get(k, 0) for k, v in letters.items()}
        )
        self.weights = np.rint(np.nan_to_num(table) * UNITS).astype(np.int64)
        self._weights: list[int] = self.weights.tolist()
        self.extra = added + sum(self._termini)

    def describe(self, letters: bytes) -> tuple[str, float]:
        text = letters.translate(self._spelling).decode()
        if self._is_modified:
            text = proforma(text, [self._shifts.get(letter, 0) for letter in text], *self._termini)
        return text, sum(map(self._weights.__getitem__, letters)) / UNITS + self.extra


def _masses(items: "float | Input | Iterable[float | Input]", notes: Notes) -> list[float]:
    from mmindex.formats.masses import read_masses

    masses = []
    is_many = (
        isinstance(items, Iterable) and not isinstance(items, str) and not hasattr(items, "read")
    )
    for item in items if is_many else [items]:  # type: ignore[union-attr]
        try:
            masses.append(float(item))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            if isinstance(item, str) and item != "-" and not os.path.exists(item):
                raise UsageError(f"{item!r} is neither a mass nor a file of masses") from None
            masses += read_masses(item, notes)  # type: ignore[arg-type]
    for mass in masses:
        if not 0 < mass <= MAX_MASS:
            raise UsageError(f"a mass must be above 0 and at most {MAX_MASS:,}, not {mass}")
    return masses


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


def submass(
    fasta: Input | Proteins,
    mass: "float | Input | Iterable[float | Input]",
    *,
    algorithm: str = "auto",
    tolerance: ToleranceLike = "0.02Da",
    masses: str = "monoisotopic",
    mass_as: str = "residues",
    alphabet: str | Mapping[str, float] | None = None,
    fixed_mods: ModificationsLike = None,
    first: bool = False,
    enzyme: str = "none",
    missed_cleavages: int = 2,
    semi: bool = False,
    block: int = 3,
    indices: int = 5,
    tables: files.PathLike | None = None,
    max_mass: float | None = None,
    threads: int | None = None,
) -> Submasses:
    """Find the pieces of proteins that weigh a mass. The result's `ranked()` lists the proteins.

    Args:
        mass: one in Da, a file of them, or several of either.
        algorithm: "auto", "linsearch", "binsearch", "lookup" (with `block` letters to a block) or
            "cluster" (with `indices` positions to an interval).
        masses: "monoisotopic" or "average".
        mass_as: "residues" for their bare sum, "neutral" with water, or "mh" with a proton too.
        alphabet: letters and their masses in place of amino acids, as "a=1,b=2,c=5".
        first: stop at one piece for each protein and mass.
        enzyme, missed_cleavages, semi: keep only the peptides of this digest.
        tables: a file that keeps the preprocessing.
        max_mass: the largest mass that tables hold. By default it follows the masses asked for.
    """
    if algorithm not in ("auto", *algorithms.ALGORITHMS):
        raise UsageError(
            f"unknown algorithm {algorithm!r}; choose from auto, {', '.join(algorithms.ALGORITHMS)}"
        )
    if not 1 <= block <= algorithms.MAX_BLOCK or not 1 <= indices <= 1000:
        raise UsageError(
            f"a block is 1 to {algorithms.MAX_BLOCK} letters, and indices are 1 to 1,000"
        )
    if tables and algorithm == "linsearch":
        raise UsageError("linsearch has no tables to keep")
    notes, within, scale = (
        Notes(),
        tolerance_of(tolerance),
        _Scale(masses, mass_as, alphabet, fixed_mods),
    )
    digest = Digest(enzyme, missed_cleavages, semi, 1, 63 if semi else MAX_MASS).checked()
    asked = _masses(mass, notes)
    if max_mass is not None and not max(asked, default=0) <= max_mass <= MAX_MASS:
        raise UsageError(f"--max-mass must be from the largest mass asked for to {MAX_MASS:,}")
    proteins = load_proteins(fasta, notes)
    if alphabet is None:
        proteins.refuse_nucleotides()
    proteins.note_unknown(notes, scale.unknown)

    def units(value: float, side: int) -> int:
        return round((value + side * within.at(value) - scale.extra) * UNITS)

    low, high = (
        np.array([max(units(m, side), side < 0) for m in asked], np.int64) for side in (-1, 1)
    )
    needed = int(high.max(initial=1))
    reach = math.ceil(needed / _SAVED_STEP) * _SAVED_STEP if tables else needed
    reach = reach if max_mass is None else max(units(max_mass, 1), needed)
    if algorithm == "auto":
        algorithm = (
            "binsearch"
            if tables
            else algorithms.choose(algorithms.Weighted(proteins, scale.weights, reach), len(asked))
        )
    for flag, is_unused, why in (
        ("--block", block != 3 and algorithm != "lookup", "only lookup has blocks"),
        ("--indices", indices != 5 and algorithm != "cluster", "only cluster has indices"),
        ("--max-mass", max_mass and algorithm == "linsearch", "linsearch has no table"),
        ("--missed-cleavages", missed_cleavages != 2 and not digest.ends_needed, "no --enzyme"),
        ("--semi", semi and not digest.ends_needed, "no --enzyme"),
        ("--masses", masses == "average" and alphabet and mass_as == "residues", "see --alphabet"),
    ):
        if is_unused:
            notes.unused(flag, why)
    sites = sites_of(proteins, digest) if digest.ends_needed else None
    shape = algorithms.Shape(algorithm, block, indices, first and not sites)
    path = None if tables is None else os.fspath(tables)
    text, made = _tables(proteins, scale.weights, shape, (needed, reach), path, notes)
    hits = algorithms.find(text, shape, made, low, high, thread_count(threads))
    if sites:
        hits = [own[sites.allows(*bounds(own))] for own in hits]
    if first:
        hits = [own[np.diff(proteins.owners(bounds(own)[0]), prepend=-1) > 0] for own in hits]

    def peptides_of_each() -> Array:
        return np.maximum(sites.peptides_of_each, 1) if sites else np.diff(proteins.starts) - 1

    notes.warn()
    return Submasses(proteins, asked, hits, scale.describe, peptides_of_each)
