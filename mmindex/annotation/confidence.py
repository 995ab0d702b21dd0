"""The chance that a candidate is the right compound, and that it has the right formula.

A query has three kinds of explanation, which compete:

    a candidate itself                  its `confidence`
    an isomer of a candidate            which the library lacks
    none of these

A small neural network gives each of the first two a merit from the candidate's evidence. The last
has the merit 0, and the chances are the softmax of the merits. The chance of a formula is the sum
over its candidates and their missing isomers. The fewer of a run's spectra the library explains,
the more of that sum goes to a missing isomer. training/fit_annotate.py fits the weights.

A candidate whose formula cannot give its own entries' precursor has no chance, and takes no part.
"""

import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.spectra.peaks import best_of_each

WEIGHTS = Path(__file__).with_name("confidence.json")

# No chance is more than this times the score, so a fitting precursor cannot carry a poor spectrum.
_MOST_PER_SCORE = 4
_USUAL_ERROR_PPM = 3
_HIGHEST_MERIT = 30

# A run's coverage is the share of its spectra whose formula the library has. A small run is taken
# to have about the usual one. The odds of a missing isomer are raised by a factor within limits.
_USUAL_COVERAGE, _USUAL_SPECTRA = 0.45, 30
_ISOMER_FACTOR, _LEAST_FACTOR, _MOST_FACTOR = 2, 1.3, 6
_MOST_REPEATS = 10  # a precursor that was fragmented more often adds no more to the coverage

# The odds of a q-value are at most so many times lower than the answer's own odds of being wrong.
# So an answer that is more likely wrong than right never gets 0.05.
_MOST_DILUTION = 19


class Model(NamedTuple):
    """Features are scaled, and then go to the two merits both directly and through hidden units."""

    means: Array
    scales: Array
    direct: Array
    hidden: Array
    hidden_biases: Array
    output: Array
    biases: Array

    def merits(self, features: Array) -> Array:
        scaled = (features - self.means) / self.scales
        units = np.tanh(scaled @ self.hidden + self.hidden_biases)
        return np.asarray(scaled @ self.direct + units @ self.output + self.biases)


class Chances(NamedTuple):
    compound: Array
    formula: Array


@functools.cache
def shipped_model() -> Model:
    stored = json.loads(WEIGHTS.read_text(encoding="utf-8"))
    return Model(*(np.array(stored[name]) for name in Model._fields))


def formula_groups(owners: Array, evidence: Array) -> Array:
    """A number for each query's candidates of one formula."""
    keys = owners * (int(evidence["formula"].max(initial=0)) + 1) + evidence["formula"]
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def _best_two(groups: Array, scores: Array) -> tuple[Array, Array]:
    """For each candidate: the best score of its group, and the best of the group's others."""
    order = np.lexsort((-scores, groups))
    first = groups[order].searchsorted(groups)
    has_second = np.bincount(groups)[groups] > 1
    best, second = scores[order[first]], scores[order[first + has_second]] * has_second
    return best, np.where(order[first] == np.arange(len(scores)), second, best)


def features_of(owners: Array, evidence: Array, offsets: Array | float) -> dict[str, Array]:
    """`offsets` is the systematic error of the precursors, in ppm."""
    score, groups = evidence["score"].astype(float), formula_groups(owners, evidence)
    top, best_rival = _best_two(owners, score)
    best_of_formula, best_isomer = _best_two(groups, score)
    error = abs(evidence["errors"] - np.reshape(offsets, (-1, 1))).min(axis=1, initial=np.inf)
    error = np.minimum(error, 200)
    matched, peaks = evidence["matched peaks"], np.maximum(evidence["query peaks"], 1)
    as_they_are = (
        *("second score", "mean score", "entropy", "negative", "same adduct", "other adduct"),
        *("rare adduct", "has formula", "nitrogen", "oxygen", "halogen", "sulfur", "phosphorus"),
    )
    return {
        "score": score,
        "root of score": np.sqrt(score),
        "top score": top,
        "share of the top score": score / top,
        "lead over rivals": score - best_rival,
        "best score of the formula": best_of_formula,
        "lead over isomers": score - best_isomer,
        "rivals": np.log(np.bincount(owners)[owners]),
        "isomers": np.log(np.bincount(groups)[groups]),
        "spectra": np.log(np.minimum(evidence["spectra"], 200)),
        "instruments": np.log(np.minimum(evidence["instruments"], 12)),
        "matched peaks": np.log(np.minimum(matched, 60)),
        "one matched peak": evidence["most matched peaks"] == 1,
        "most matched peaks": np.log(np.minimum(evidence["most matched peaks"], 60)),
        "share of peaks matched": np.minimum(evidence["most matched peaks"] / peaks, 1),
        "score by matched peaks": score * np.log(np.minimum(matched, 60)),
        "score by entropy": score * evidence["entropy"],
        "mass error": np.log1p((error / _USUAL_ERROR_PPM) ** 2),
        "precursor": np.log(evidence["precursor"].clip(60, 1200)),
        **{name: evidence[name] for name in as_they_are},
    }


def shares_of(merits: Array, owners: Array) -> Array:
    """For each candidate, the chances of itself and of a missing isomer."""
    odds = np.exp(np.clip(merits, -_HIGHEST_MERIT, _HIGHEST_MERIT))
    return np.asarray(odds / (1 + np.bincount(owners, odds.sum(axis=1)))[owners, None])


def _isomer_factor(owners: Array, precursors: Array, formula_chances: Array, queries: int) -> float:
    """The three arrays describe the candidates of a run that has so many queries."""
    best = best_of_each(owners, formula_chances)
    _, ions, repeats = np.unique(precursors[best].round(2), return_inverse=True, return_counts=True)
    weights = np.minimum(_MOST_REPEATS / repeats, 1)[ions]
    explained, counted = weights @ formula_chances[best], queries - (1 - weights).sum()
    coverage = (explained + _USUAL_COVERAGE * _USUAL_SPECTRA) / (counted + _USUAL_SPECTRA)
    return float(np.clip(_ISOMER_FACTOR * (1 - coverage) / coverage, _LEAST_FACTOR, _MOST_FACTOR))


def chances_of(
    owners: Array, evidence: Array, offset: float, queries: int, model: Model | None = None
) -> Chances:
    """For the candidates of a run that has so many queries, and this mass offset in ppm."""
    chances, is_trusted = np.zeros((2, len(owners))), ~evidence["contradicted"]
    trusted = owners[is_trusted], evidence[is_trusted]
    chances[:, is_trusted] = _compete(*trusted, offset, queries, model or shipped_model())
    return Chances(*chances)


def _compete(owners: Array, evidence: Array, offset: float, queries: int, model: Model) -> Chances:
    features = np.stack([*features_of(owners, evidence, offset).values()], axis=1)
    itself, missing = shares_of(model.merits(features), owners).T
    groups = formula_groups(owners, evidence)
    held, missing = (np.bincount(groups, share)[groups] for share in (itself, missing))
    most = _MOST_PER_SCORE * evidence["score"].astype(float)
    formula = np.minimum(held + missing, _best_two(groups, most)[0])
    factor = _isomer_factor(owners, evidence["precursor"], formula, queries)
    return Chances(np.minimum(formula * itself / (held + factor * missing), most), formula)


def least_q_values(chances: Array) -> Array:
    """Many sure answers, such as the repeats of one ion, must not carry a poor one past a limit."""
    return np.asarray((1 - chances) / (1 - chances + _MOST_DILUTION * chances))


def q_values(chances: Array) -> Array:
    """For each answer, the expected share of wrong ones among it and all that are as likely."""
    rising = np.sort(1 - chances)
    means = np.cumsum(rising) / np.arange(1, len(rising) + 1)
    shares = means[rising.searchsorted(1 - chances, "right") - 1]
    return np.asarray(np.maximum(shares, least_q_values(chances)))
