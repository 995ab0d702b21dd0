"""Which row of a feature table each spectrum belongs to."""

from collections.abc import Sequence

import numpy as np

from mmindex.errors import InputError, excerpt, plural
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples.feature_table import FeatureTable, id_key
from mmindex.samples.sample_table import some_of
from mmindex.spectra.elements import ELECTRON, formula_mass
from mmindex.spectra.rows import PROTON

_MOST_MZ_ERROR = 0.6  # a spectrum may have the nominal m/z at which it was isolated
_MOST_ADDUCT_ERROR = 0.03
_WATER = round(formula_mass("H2O"), 4)
_CATIONS = [round(formula_mass(ion) - ELECTRON, 4) for ion in ("NH4", "Na", "K")]
_ANIONS = [round(formula_mass(ion) + ELECTRON, 4) for ion in ("Cl", "HCOO", "CH3COO")]
# What an ion of one charge has beyond its molecule.
_CARRIERS = (PROTON, *_CATIONS, PROTON - _WATER, PROTON - 2 * _WATER)
_CARRIERS_OF_ANIONS = (-PROTON, -PROTON - _WATER, *_ANIONS)
_MOLECULES_PER_CHARGE = (1, 2, 1 / 2, 1 / 3, 1 / 4)


def _agree(masses: Array, precursors: Array) -> Array:
    """Whether each mass is its precursor's m/z, or in a table of neutral masses its molecule's."""
    as_ions = abs(masses - precursors) <= _MOST_MZ_ERROR
    as_molecules = np.zeros(len(masses), bool)
    for molecules in _MOLECULES_PER_CHARGE:
        for carrier in (*_CARRIERS, *_CARRIERS_OF_ANIONS):
            as_molecules |= abs(masses * molecules + carrier - precursors) <= _MOST_ADDUCT_ERROR
    return np.asarray(as_ions | as_molecules if as_molecules.sum() > as_ions.sum() else as_ions)


def _masses(table: FeatureTable, places: Array) -> Array:
    return np.where(places >= 0, table.mz[places], np.nan)


def _check_masses(table: FeatureTable, places: Array, precursors: Array, notes: Notes) -> None:
    """Ids are small numbers, so those of another job would match too.

    A row may have a spectrum for each of its adducts. It is enough that one of them agrees.
    """
    masses = _masses(table, places)
    is_compared = ~np.isnan(masses - precursors)
    confirmed_rows = places[_agree(masses, precursors)]
    wrong = np.flatnonzero(is_compared & ~np.isin(places, confirmed_rows))
    if not len(wrong):
        return
    first = wrong[places[wrong].argmin()]
    row, compared = places[first], int(is_compared.sum())
    why = (
        f"{table.name}: line {table.lines[row]}: the id {excerpt(table.ids[row])} has m/z "
        f"{masses[first]:g}, but its spectrum {precursors[first]:g}; {len(wrong):,} of "
        f"{compared:,} rows differ so"
    )
    if len(wrong) > compared / 2:
        raise InputError(f"{why}, so the table is not of these spectra")
    notes.remark(why)


def feature_rows(
    table: FeatureTable,
    kinds: Sequence[Sequence[str | None]],
    precursors: Array,
    notes: Notes,
    noun: str = "node",
) -> Array:
    """Each spectrum's row, or -1. `noun` is what messages call a spectrum.

    `kinds` has the spectra's ids of each kind, such as feature ids and scans. The kind under
    which most masses agree is taken, and of equals the first that matches any row.
    """
    rows = {id_key(one): at for at, one in enumerate(table.ids)}
    joins = [np.array([rows.get(id_key(one or ""), -1) for one in ids], np.intp) for ids in kinds]
    if not (joins := [places for places in joins if (places >= 0).any()]):
        raise InputError(
            f"{table.name}: its ids ({some_of(table.ids)}) match no {noun}'s "
            f"({some_of([one or '' for one in kinds[0][:4]])})"
        )
    places = max(joins, key=lambda one: int(_agree(_masses(table, one), precursors).sum()))
    _check_masses(table, places, precursors, notes)
    joined = places[places >= 0]
    used = set(joined.tolist())
    if lone := [one for at, one in enumerate(table.ids) if at not in used]:
        notes.remark(
            f"{table.name}: no {noun} has the id of {plural(len(lone), 'row')}: {some_of(lone)}"
        )
    notes.count("the feature table has no row for {}", len(places) - len(joined))
    notes.count("ids repeat, so {} got the areas of an earlier one", len(joined) - len(used))
    return places
