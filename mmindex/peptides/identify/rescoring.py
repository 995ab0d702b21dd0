"""Ranking candidates by a linear model that is learnt from the run (after Käll et al., 2007).

Confident targets are its positive examples, and decoys its negative ones. Each third of the spectra
is scored by a model, and by predictions, that were fitted to the other two.
"""

import numpy as np

from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.peptides.identify.candidates import SUPPORT, mass_errors
from mmindex.peptides.identify.confidence import q_values
from mmindex.peptides.identify.database import Database
from mmindex.spectra.peaks import best_of_each

_FOLDS, _ROUNDS, _RIDGE = 3, 3, 3.0
_FEWEST_CONFIDENT = 200
_MOST_TRAINED = 200_000
_BASIC = [ord(letter) - ord("A") for letter in "KRH"]
# Krokhin et al., 2004: what each residue adds to the retention in reversed phase.
_HYDROPHOBICITY = {
    "W": 11, "F": 10.5, "L": 9.6, "I": 8.4, "M": 5.8, "V": 5, "Y": 4, "A": 0.8, "T": 0.4, "P": 0.2,
    "D": -0.5, "C": -0.8, "S": -0.8, "Q": -0.9, "G": -0.9, "N": -1.2, "R": -1.3, "H": -1.3,
    "K": -1.9,
}  # fmt: skip


def _confident(spectra: Array, scores: Array, is_decoy: Array, rate: float = 0.01) -> Array:
    best = best_of_each(spectra, scores)
    return np.asarray(best[(q_values(-scores[best], is_decoy[best]) <= rate) & ~is_decoy[best]])


def _distance(values: Array, inputs: list[Array], known: Array) -> Array:
    """How far each value lies from a prediction that is fitted to the known rows."""
    table = np.column_stack([np.ones(len(values)), *inputs]).astype(float)
    is_there = ~np.isnan(values + table.sum(1))
    known = known[is_there[known]]
    if len(known) < 3 * table.shape[1] + 20:
        return np.zeros(len(values))
    for _ in range(2):  # the second time without the outliers
        own = table[known]
        terms = np.linalg.solve(own.T @ own + 1e-3 * np.eye(table.shape[1]), own.T @ values[known])
        errors = abs(table @ terms - values)
        scale = 1.5 * np.median(errors[known]) + 1e-6
        known = known[errors[known] <= 3 * scale]
    return np.where(is_there, np.log1p((errors / scale) ** 2 / 3), 0.5)


def _plain_features(found: Array, steps: Array) -> list[Array]:
    match = found["match"]
    entry = found["entry"]
    spectra = found["spectrum"]
    support = found["support"]
    length, firsts = match["length"].astype(float), spectra.searchsorted(spectra)
    seconds = np.minimum(firsts + 1, spectra.searchsorted(spectra, "right") - 1)
    rival = np.where(firsts == np.arange(len(found)), seconds, firsts)
    merit, residues = -np.log10(found["e_value"]), found["residues"].astype(float)
    basic = residues[:, _BASIC]
    features = [
        np.arcsinh(merit),
        match["xcorr"],
        np.arcsinh(merit - merit[rival]),
        found["delta_cn"],
        np.log1p(match["sp"]),
        np.log(length),
        np.log(entry["mass"]),
        np.log1p(entry["candidates"]),
        np.log1p(entry["peaks"]),
        entry["charge"] == 1,
        entry["charge"] == 2,
        entry["charge"] > 3,
        steps != 0,
        match["mod_count"],
        *(basic[:, :2].sum(1) > missed for missed in (1, 2)),
        abs(basic.sum(1) + 1 - entry["charge"]),  # protons with no site, or sites with no proton
        *(np.sqrt(support[name]) for name in SUPPORT.names or () if name != "error"),
        *(support[name] / length for name in ("b_ions", "y_ions", "longest_y", "surprise")),
        np.arcsinh(support["surprise"] - support["surprise"][rival]),
    ]
    if match["site"].any():  # how many other spectra have such a shift, be they targets or decoys
        shifts = np.sort(match["shift"][(firsts == np.arange(len(found))) & (match["site"] > 0)])
        near = shifts.searchsorted(match["shift"] + 0.01) - shifts.searchsorted(
            match["shift"] - 0.01
        )
        others = (near - (abs(match["shift"][firsts] - match["shift"]) < 0.01)).clip(0)
        features += [match["site"] > 0, np.log1p(others) * (match["site"] > 0)]
    return features


def _predicted_features(found: Array, ppm: Array, known: Array) -> list[Array]:
    mass, charge, time = found["match"]["mass"] / 1e3, found["entry"]["charge"], found["time"]
    residues, is_plain = found["residues"].astype(float), found["match"]["site"] == 0
    late = time / (np.nanmax(time, initial=0, where=~np.isnan(time)) + 1)
    mods = found["match"]["mod_count"]
    basic = residues[:, _BASIC]
    hydrophobicity = residues @ [_HYDROPHOBICITY.get(chr(ord("A") + at), 0) for at in range(26)]
    size = np.log(found["match"]["length"].astype(float))
    by_charge = [(charge == z) * mass**k for z in (1, 2, 3) for k in (0, 1)]
    return [
        _distance(ppm, [found["precursor_mz"] / 1e3], known[is_plain[known]]) * is_plain,
        _distance(found["support"]["error"].astype(float), [], known),
        _distance(late, [residues, size, mods], known),
        _distance(hydrophobicity, [late, size, mods, basic], known),
        _distance(found["mobility"], [residues, mass / charge, *by_charge], known),
    ]


def _logistic(table: Array, is_right: Array, terms: Array) -> Array:
    """By Newton's method, with the two classes weighed alike."""
    weights = np.where(is_right, 1, is_right.sum() / max((~is_right).sum(), 1))
    for _ in range(8):
        chances = 1 / (1 + np.exp(-(table @ terms).clip(-30, 30)))
        curvature = (table.T * (weights * chances * (1 - chances))) @ table + _RIDGE * np.eye(
            len(terms)
        )
        terms = terms + np.linalg.solve(
            curvature, table.T @ (weights * (is_right - chances)) - _RIDGE * terms
        )
    return terms


def rescored(database: Database, found: Array, threads: int = 1) -> Array | None:
    """Scores, 0 at about 1% FDR and -1 for a usual decoy. None if the run is too small."""
    spectra, match, first = found["spectrum"], found["match"], -np.log10(found["e_value"])
    is_decoy = (match["is_decoy"] > 0) | np.array(database.is_decoy)[
        database.proteins.owners(match["start"])
    ]
    if (
        len(_confident(spectra, first, is_decoy)) < _FEWEST_CONFIDENT
        or is_decoy.sum() < _FEWEST_CONFIDENT
    ):
        return None
    steps, ppm = mass_errors(found, database.settings)
    plain, scores = _plain_features(found, steps), np.zeros(len(found))
    is_sampled = spectra // _FOLDS % (len(found) // _MOST_TRAINED + 1) == 0

    def held_out(fold: int) -> Array | None:
        rows = np.flatnonzero((spectra % _FOLDS != fold) & is_sampled)
        decoys = rows[is_decoy[rows]]
        right = rows[_confident(spectra[rows], first[rows], is_decoy[rows], 0.02)]
        if not len(right) or not len(decoys):
            return None
        table = np.column_stack([*plain, *_predicted_features(found, ppm, right)]).astype(float)
        table = (table - table[rows].mean(0)) / (table[rows].std(0) + 1e-6)
        table, terms = np.column_stack([table, np.ones(len(table))]), np.zeros(table.shape[1] + 1)
        for _ in range(_ROUNDS):
            examples = np.concatenate([right, decoys])
            terms = _logistic(table[examples], ~is_decoy[examples], terms)
            own = table @ terms
            if not len(right := rows[_confident(spectra[rows], own[rows], is_decoy[rows])]):
                return None
        edge = own[right].min()
        unit = max(edge - np.median(own[decoys]), 1e-6)
        return np.asarray((own[spectra % _FOLDS == fold] - edge) / unit)

    at_once = threads if len(found) < _MOST_TRAINED else 1  # each holds a table
    for fold, own in enumerate(ordered_map(held_out, range(_FOLDS), at_once)):
        if own is None:
            return None
        scores[spectra % _FOLDS == fold] = own
    return scores
