"""Submass search, and reading proteins."""

import os
from collections.abc import Iterable
from typing import Any

from mmindex.api.peptide_options import SubmassJobOptions
from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.option_values import plain, shown
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.peptides.submass.options import MAX_MASS
from mmindex.peptides.submass.results import Submasses
from mmindex.peptides.submass.search import SubmassSearch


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


@takes(SubmassJobOptions)
def submass(
    fasta: Input | Proteins,
    mass: "float | Input | Iterable[float | Input]",
    options: SubmassJobOptions,
) -> Submasses:
    """Find the pieces of proteins that weigh a mass. The result's `ranked()` lists the proteins.

    `mass` is one in Da, a file of them, or several of either.
    """
    search, notes = SubmassSearch(options), Notes()
    options.note_unused(notes)
    asked = _masses(mass, notes)
    if options.max_mass is not None and options.max_mass < max(asked, default=0):
        raise UsageError("--max-mass must not be below the largest mass asked for")
    result = search.run(load_proteins(fasta, notes), asked, thread_count(options.threads), notes)
    notes.warn()
    return result
