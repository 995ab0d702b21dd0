"""Submass search, and reading proteins."""

import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmindex.api.peptide_options import SubmassJobOptions
from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.option_values import plain, shown
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.peptides.digestion import Digest, sites_of
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.peptides.submass import algorithms, saved
from mmindex.peptides.submass.options import MAX_MASS
from mmindex.peptides.submass.results import Submasses, bounds
from mmindex.peptides.submass.scale import UNITS, Scale
from mmindex.spectra.tolerance import tolerance_of

_SAVED_STEP = 1000 * UNITS  # saved tables reach a round mass, so that they serve later searches


def read_fasta(input: Input) -> Proteins:
    """Read proteins once, to pass to several searches in place of the file."""
    notes = Notes()
    proteins = load_proteins(input, notes)
    notes.warn()
    return proteins


def _masses(items: Any, notes: Notes) -> list[float]:
    from mmindex.formats.readers.masses import read_masses

    masses, items = [], plain(items)
    is_many = (
        isinstance(items, Iterable)
        and not isinstance(items, str | bytes)
        and not hasattr(items, "read")
    )
    for item in items if is_many else [items]:
        try:
            masses.append(float(item))
        except (TypeError, ValueError, OverflowError):
            is_named = isinstance(item, str) and (item == "-" or os.path.exists(item))
            if not (is_named or isinstance(item, os.PathLike) or hasattr(item, "read")):
                raise UsageError(f"{shown(item)} is neither a mass nor a file of masses") from None
            masses += read_masses(item, notes)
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


@takes(SubmassJobOptions)
def submass(
    fasta: Input | Proteins,
    mass: "float | Input | Iterable[float | Input]",
    options: SubmassJobOptions,
) -> Submasses:
    """Find the pieces of proteins that weigh a mass. The result's `ranked()` lists the proteins.

    `mass` is one in Da, a file of them, or several of either.
    """
    algorithm, tables, max_mass = options.algorithm, options.tables, options.max_mass
    if tables and algorithm == "linsearch":
        raise UsageError("linsearch has no tables to keep")
    notes, within, scale = Notes(), tolerance_of(options.tolerance), Scale(options)
    longest = 63 if options.semi else MAX_MASS
    digest = Digest(options.enzyme, options.missed_cleavages, options.semi, 1, longest).checked()
    options.note_unused(notes)
    asked = _masses(mass, notes)
    if max_mass is not None and max_mass < max(asked, default=0):
        raise UsageError("--max-mass must not be below the largest mass asked for")
    proteins = load_proteins(fasta, notes)
    if options.alphabet is None:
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
    if max_mass and algorithm == "linsearch":
        notes.unused("--max-mass", "linsearch has no table")
    sites = sites_of(proteins, digest) if digest.ends_needed else None
    shape = algorithms.Shape(algorithm, options.block, options.indices, options.first and not sites)
    path = None if tables is None else os.fspath(tables)
    text, made = _tables(proteins, scale.weights, shape, (needed, reach), path, notes)
    hits = algorithms.find(text, shape, made, low, high, thread_count(options.threads))
    if sites:
        hits = [own[sites.allows(*bounds(own))] for own in hits]
    if options.first:
        hits = [own[np.diff(proteins.owners(bounds(own)[0]), prepend=-1) > 0] for own in hits]
    notes.warn()
    return Submasses(proteins, asked, hits, scale, digest, notes.lines())
