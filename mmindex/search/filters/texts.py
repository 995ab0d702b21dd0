"""Testing a term against the texts of many spectra."""

from collections.abc import Sequence

import numpy as np

from mmindex.index.stored_block import Fields, StoredBlock
from mmindex.native import Array
from mmindex.search.filters.terms import Term
from mmindex.spectra.fields import find_fields
from mmindex.tables.columns import Texts


def fields_for(block: StoredBlock, numbers: Array, rules: Sequence[str]) -> Fields:
    """At least those fields of some spectra that these rules look at."""
    return block.fields(numbers, {rule.rsplit(":", 1)[0] for rule in rules})


def cells_in(fields: Fields, rules: tuple[str, ...]) -> Texts:
    return find_fields(fields.text, fields.offsets[:-1], fields.offsets[1:], rules)


def fitting_cells(term: Term, cells: Sequence[str | None]) -> Array:
    fits = {cell: term.fits(cell) for cell in set(cells)}
    return np.fromiter(map(fits.__getitem__, cells), bool, len(cells))


def _suspects(term: Term, fields: Fields) -> Array:
    """The spectra that may fit: one pass over all their text rules out most of the others.

    Letters beyond ASCII have their own rules of case, so a spectrum with one is always looked at.
    """
    offsets, text = fields
    if (trace := term.trace()) is None:
        return np.arange(len(offsets) - 1)
    lowered = text.tobytes().lower()
    places = np.array([found.start() for found in trace.finditer(lowered)], np.int64)
    if not lowered.isascii():
        places = np.concatenate([places, np.flatnonzero(text >= 128)])
    return np.unique(offsets.searchsorted(places, "right") - 1)


def fitting_fields(term: Term, fields: Fields, rules: tuple[str, ...]) -> Array:
    """For each spectrum, whether what the rules find in its fields fits the term."""
    (offsets, text), suspects = fields, _suspects(term, fields)
    cells = find_fields(text, offsets[suspects], offsets[suspects + 1], rules)
    fits = np.zeros(len(offsets) - 1, bool)
    fits[suspects] = fitting_cells(term, cells.tolist())
    return fits
