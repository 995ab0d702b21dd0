"""Learning a linear score from the candidates of a run (after Käll et al., 2007).

Confident targets are its positive examples, and decoys its negative ones. Each third of the spectra
is scored by a model, and by predictions, that were fitted to the other two. The learner sees only
numbers, so the candidates may come from a protein database or from a spectral library.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.peptides.identify.confidence import q_values
from mmindex.spectra.peaks import best_of_each

# From the rows that are taken to be right, further features of every row.
Predicted = Callable[[Array], Sequence[Array]]

_FOLDS, _ROUNDS, _RIDGE = 3, 3, 3.0
_LAST_STEP = 0.02  # Newton's next step would be about the square of this
_FEWEST_CONFIDENT = 200
_MOST_TRAINED = 200_000


def _confident(spectra: Array, scores: Array, is_decoy: Array, rate: float = 0.01) -> Array:
    best = best_of_each(spectra, scores)
    return np.asarray(best[(q_values(-scores[best], is_decoy[best]) <= rate) & ~is_decoy[best]])


def rivals(spectra: Array) -> Array:
    """For each row, the best other row of its spectrum, or itself if it is alone.

    Rows come by spectrum, with the best first. A lead must be measured against this row: the step
    down to the next one would reward a runner-up for beating the third.
    """
    firsts = spectra.searchsorted(spectra)
    seconds = np.minimum(firsts + 1, spectra.searchsorted(spectra, "right") - 1)
    return np.where(firsts == np.arange(len(spectra)), seconds, firsts)


def _logistic(table: Array, is_right: Array, terms: Array) -> Array:
    """By Newton's method, with the two classes weighed alike."""
    weights = np.where(is_right, 1, is_right.sum() / max((~is_right).sum(), 1))
    for _ in range(8):
        chances = 1 / (1 + np.exp(-(table @ terms).clip(-30, 30)))
        curvature = (table.T * (weights * chances * (1 - chances))) @ table + _RIDGE * np.eye(
            len(terms)
        )
        slope = table.T @ (weights * (is_right - chances)) - _RIDGE * terms
        step = np.linalg.solve(curvature, slope)
        terms = terms + step
        if abs(step).max() < _LAST_STEP:
            break
    return terms


def learnt_scores(
    features: Sequence[Array],
    spectra: Array,
    is_decoy: Array,
    first: Array,
    predicted: Predicted | None = None,
    threads: int = 1,
) -> Array | None:
    """Scores, 0 at about 1% FDR and -1 for a usual decoy. None if too few rows are confident.

    Args:
        features: columns with a row for each candidate. None may tell targets from decoys by
            anything but the quality of the match.
        spectra: each row's spectrum number, in rising order.
        first: the score to start from. Higher is better.
    """
    if min(len(_confident(spectra, first, is_decoy)), is_decoy.sum()) < _FEWEST_CONFIDENT:
        return None
    is_sampled = spectra // _FOLDS % (len(spectra) // _MOST_TRAINED + 1) == 0

    def held_out(fold: int) -> Array | None:
        rows = np.flatnonzero((spectra % _FOLDS != fold) & is_sampled)
        decoys = rows[is_decoy[rows]]
        right = rows[_confident(spectra[rows], first[rows], is_decoy[rows], 0.02)]
        if not len(right) or not len(decoys):
            return None
        table = np.column_stack([*features, *(predicted(right) if predicted else ())]).astype(float)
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

    scores = np.zeros(len(spectra))
    at_once = threads if len(spectra) < _MOST_TRAINED else 1  # each holds a table
    for fold, own in enumerate(ordered_map(held_out, range(_FOLDS), at_once)):
        if own is None:
            return None
        scores[spectra % _FOLDS == fold] = own
    return scores
