"""E-values from a spectrum's chance scores, and q-values by target-decoy competition."""

from itertools import repeat

import numpy as np

from mmindex.native import Array, lib

_TAIL_SHARE = 0.03
_TAIL_MOST = 500
_SUSPECT = 3  # the highest scores may be right answers, so they count only as "at least the next"
_USUAL_EXCESS = 0.09  # the mean XCorr above the tail's threshold, over ion-trap spectra
_SHRINKAGE = 0.6  # towards that: a tail fitted to few scores is noisy, and E-values extrapolate it


def tail_fits(histograms: Array) -> tuple[Array, Array]:
    """For each histogram, a line through log10 of the share of scores above an XCorr.

    The highest scores are taken to fall off exponentially above their threshold, at the rate
    that their mean excess gives. Returns the line's value at 0 and its slope.
    """
    counts = histograms.astype(np.float64)
    rows = np.arange(len(histograms))
    step = 1 / lib.MM_HISTOGRAM_STEPS
    at_least = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    total = np.maximum(at_least[:, 0], 1)
    size = np.clip(_TAIL_SHARE * total, np.minimum(total, 15), _TAIL_MOST)
    in_tail = np.clip(size[:, None] - (at_least - counts), 0, counts)
    edge = np.maximum((at_least >= size[:, None]).sum(1) - 1, 0)
    threshold = (edge + 1 - in_tail[rows, edge] / np.maximum(counts[rows, edge], 1)) * step

    ceiling = np.maximum((at_least > _SUSPECT).sum(1) - 1, 0)
    scores = (np.minimum(np.arange(counts.shape[1]), ceiling[:, None]) + 0.5) * step
    excess = (in_tail * np.maximum(scores - threshold[:, None], 0)).sum(1) / np.maximum(
        size - _SUSPECT, 1
    )
    slope = -1 / np.log(10) / ((1 - _SHRINKAGE) * excess + _SHRINKAGE * _USUAL_EXCESS)
    return np.log10(size / total) - slope * threshold, slope


def _lowest(weights: Array) -> float:
    return float(weights.min()) if len(weights) else 1


def q_values(e_values: Array, is_decoy: Array, weight: float | Array = 1) -> Array:
    """The least (decoys + 1) / targets over the thresholds that accept each hit.

    Ties go together. `weight` is the number of false targets that a decoy stands for, for all hits
    or for each. The one decoy that is added has the lowest weight.
    """
    weights = np.broadcast_to(weight, len(is_decoy))
    order = np.argsort(e_values, kind="stable")
    last = e_values[order].searchsorted(e_values[order], "right") - 1
    decoys = np.cumsum((weights * is_decoy)[order])[last] + _lowest(weights)
    rates = decoys / np.maximum(np.cumsum(~is_decoy[order])[last], 1)
    values = np.empty(len(order))
    values[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1)
    return values


def posterior_errors(scores: Array, is_decoy: Array, weight: float | Array = 1) -> Array:
    """The chance that a target with each score is wrong: the ratio of decoys to targets there.

    Neighbouring scores are pooled until the share of decoys only rises as they fall. One decoy more
    is assumed above the best, as for q-values.
    """
    weights = np.broadcast_to(weight, len(is_decoy))
    _, places = np.unique(-scores, return_inverse=True)
    decoys, targets = np.bincount(places, weights * is_decoy), np.bincount(places, ~is_decoy)
    decoys[:1] = decoys[:1] + _lowest(weights)
    pools: list[tuple[float, float, int]] = []  # decoys, targets, distinct scores
    for pool in zip(decoys.tolist(), targets.tolist(), repeat(1)):
        while pools and pools[-1][0] * pool[1] >= pool[0] * pools[-1][1]:
            last = pools.pop()
            pool = pool[0] + last[0], pool[1] + last[1], pool[2] + last[2]
        pools.append(pool)
    ratios = [min(wrong / max(count, 1e-9), 1) for wrong, count, _ in pools]
    return np.asarray(np.repeat(ratios, np.array([pool[2] for pool in pools], int))[places])
