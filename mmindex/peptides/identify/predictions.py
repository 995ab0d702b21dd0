"""How far candidates lie from what the confident matches of their own run predict.

Runs differ in their gradients and in their calibration, so each one is fitted by itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.calibration import systematic_errors

BASIC = [ord(letter) - ord("A") for letter in "KRH"]
# Krokhin et al., 2004: what each residue adds to the retention in reversed phase.
_HYDROPHOBICITY = {
    "W": 11, "F": 10.5, "L": 9.6, "I": 8.4, "M": 5.8, "V": 5, "Y": 4, "A": 0.8, "T": 0.4, "P": 0.2,
    "D": -0.5, "C": -0.8, "S": -0.8, "Q": -0.9, "G": -0.9, "N": -1.2, "R": -1.3, "H": -1.3,
    "K": -1.9,
}  # fmt: skip
_USUAL_DISTANCE = 0.5  # for a value that is unknown, or that cannot be predicted
_FEWEST_KNOWN = 20  # beyond three for each term of a fit


class Observations(NamedTuple):
    """Columns with a row for each candidate. What is unknown is NaN.

    Attributes:
        run: a number for each run.
        mass: of the peptide, in Da.
        residues: 26 counts for each row, by letter.
        modifications: how many variable ones the peptide has.
        precursor_error: in ppm.
        fragment_error: the mean over the matched fragments, in any unit.
    """

    run: Array
    time: Array
    mobility: Array
    precursor_mz: Array
    charge: Array
    mass: Array
    residues: Array
    modifications: Array
    precursor_error: Array
    fragment_error: Array


def _distance(values: Array, inputs: list[Array], known: Array) -> Array:
    """How far each value lies from a linear prediction that is fitted to the known rows."""
    table = np.column_stack([np.ones(len(values)), *inputs]).astype(float)
    is_there = ~np.isnan(values + table.sum(1))
    known = known[is_there[known]]
    if len(known) < 3 * table.shape[1] + _FEWEST_KNOWN:
        return np.full(len(values), _USUAL_DISTANCE)
    for _ in range(2):  # the second time without the outliers
        own = table[known]
        terms = np.linalg.solve(own.T @ own + 1e-3 * np.eye(table.shape[1]), own.T @ values[known])
        errors = abs(table @ terms - values)
        scale = 1.5 * np.median(errors[known]) + 1e-6
        known = known[errors[known] <= 3 * scale]
    return np.where(is_there, np.log1p((errors / scale) ** 2 / 3), _USUAL_DISTANCE)


def _within_run(seen: Observations, is_known: Array) -> Array:
    known, residues = np.flatnonzero(is_known), seen.residues.astype(float)
    mass, charge, mods = seen.mass / 1e3, seen.charge, seen.modifications
    late = seen.time / (np.nanmax(seen.time, initial=0, where=~np.isnan(seen.time)) + 1)
    hydrophobicity = residues @ [_HYDROPHOBICITY.get(chr(ord("A") + at), 0) for at in range(26)]
    size = np.log(residues.sum(1))
    by_charge = [(charge == z) * mass**k for z in (1, 2, 3) for k in (0, 1)]
    ppm = seen.precursor_error
    drift = systematic_errors(ppm, seen.time, seen.precursor_mz, is_known & ~np.isnan(ppm))
    return np.array(
        [
            _distance(ppm - drift, [], known),
            _distance(seen.fragment_error.astype(float), [], known),
            _distance(late, [residues, size, mods], known),
            _distance(hydrophobicity, [late, size, mods, residues[:, BASIC]], known),
            _distance(seen.mobility, [residues, mass / charge, *by_charge], known),
        ]
    )


def distances_from_predictions(seen: Observations) -> Callable[[Array], list[Array]]:
    """A function from the rows that are taken to be right to five features of every row.

    They are the distances of the precursor's error, of the fragments' error, of the retention time
    (by two predictions) and of the ion mobility.
    """
    order = np.argsort(seen.run, kind="stable")
    rows_by_run = np.split(order, np.flatnonzero(np.diff(seen.run[order])) + 1)

    def distances(known: Array) -> list[Array]:
        is_known, features = np.zeros(len(order), bool), np.empty((5, len(order)))
        is_known[known] = True
        for rows in rows_by_run:
            own = Observations(*(column[rows] for column in seen))
            features[:, rows] = _within_run(own, is_known[rows])
        return list(features)

    return distances
