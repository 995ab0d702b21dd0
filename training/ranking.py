"""Fitting the ion method's score so that better peptides rank higher among those found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mmindex.native import Array, lib
from mmindex.peptides.denovo.model import Model

# The wanted ranking weighs a peptide by e^(its right residues + OWN_SHARE × its score). So among
# equally right peptides the score may prefer what it likes.
OWN_SHARE = 0.5
SITE_LOSS, SITE_DECAY, PEPTIDE_DECAY = 0.1, 0.02, 0.01
RATE, BATCH = 0.01, 32


class Ranking(NamedTuple):
    """The peptides found for one spectrum. `uses` says which distinct sites each one has."""

    gains: Array
    features: Array
    uses: sparse.csr_array
    sites: Array
    is_true_site: Array


class _Batch(NamedTuple):
    whole: Ranking
    starts: Array
    owners: Array


def _joined(some: Sequence[Ranking]) -> _Batch:
    gains, features, uses, sites, is_true = zip(*some)
    sizes = [*map(len, gains)]
    uses = sparse.block_diag(uses, "csr")
    whole = Ranking(
        *map(np.concatenate, (gains, features)), uses, *map(np.concatenate, (sites, is_true))
    )
    return _Batch(whole, np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(sizes)), sizes))


def _softmax(values: Array, batch: _Batch) -> Array:
    weights = np.exp(values - np.maximum.reduceat(values, batch.starts)[batch.owners])
    return np.asarray(weights / np.add.reduceat(weights, batch.starts)[batch.owners])


def first_model(random: np.random.Generator) -> Model:
    """Counts b and y ions by their strength."""
    site = random.normal(0, 0.15, (lib.MM_SITE_FEATURES + 1, lib.MM_SITE_UNITS)).astype("f4")
    site[:, 0] = 0
    site[:4, 0] = 1, 3, 0.7, 2
    peptide = np.zeros(lib.MM_PEPTIDE_FEATURES, "f4")
    peptide[:2] = -1, 1
    return Model(site, peptide, [])


def _gradients(site: Array, peptide: Array, batch: _Batch, pull: float) -> tuple[Array, Array]:
    """Of the cross-entropy with the wanted ranking, and of that of each site's being true."""
    one = batch.whole
    units = one.sites @ site[:-1]
    slopes = (units > 0).astype("f4")
    slopes[:, 0] = 1
    output = np.concatenate([[1], site[-1, 1:]], dtype="f4")
    active = units * slopes
    site_scores = active @ output
    scores = one.uses @ site_scores + one.features @ peptide
    errors = _softmax(scores, batch) - _softmax(one.gains + OWN_SHARE * scores, batch)
    site_errors = one.uses.T @ errors
    site_errors += SITE_LOSS * (0.5 + np.tanh(site_scores / 2) / 2 - one.is_true_site)
    hidden = one.sites.T @ (slopes * site_errors[:, None]) * output
    count = len(batch.starts)
    return (
        np.vstack([hidden, site_errors @ active]) / count + pull * SITE_DECAY * site,
        errors @ one.features / count + pull * PEPTIDE_DECAY * peptide,
    )


def fit(
    model: Model, rankings: Sequence[Ranking], steps: int, pull: float, random: np.random.Generator
) -> Model:
    """Adam, at a rate that falls to 0. `pull` scales the decay of the weights."""
    order = random.permutation(len(rankings))
    batches = [
        _joined([rankings[i] for i in part]) for part in np.array_split(order, len(order) // BATCH)
    ]
    weights = model.site.copy(), model.peptide.copy()
    moments = [np.zeros((2, *own.shape), "f4") for own in weights]
    for step in range(1, steps + 1):
        gradients = _gradients(*weights, batches[step % len(batches)], pull)
        for own, gradient, (mean, square) in zip(weights, gradients, moments):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            change = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
            own -= RATE * (1 - step / steps) * change
            own[np.abs(own) < 1e-6] = 0  # denormal numbers are slow
    return Model(*weights, [])


def logistic(features: Array, outcomes: Array) -> list[float]:
    """Logistic regression by Newton's method, with a slight pull towards 0."""
    weights, pull = np.zeros(features.shape[1]), np.eye(features.shape[1])
    for _ in range(20):
        chances = 1 / (1 + np.exp(-features @ weights))
        curvature = features.T * (chances * (1 - chances)) @ features + pull
        weights -= np.linalg.solve(curvature, (chances - outcomes) @ features + weights)
    return weights.round(4).tolist()
