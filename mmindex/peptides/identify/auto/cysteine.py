"""Telling what the cysteines of a sample were alkylated with."""

from collections import Counter

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.auto.trial import SURE, Trial
from mmindex.peptides.identify.candidates import mass_errors

USUAL = "Carbamidomethyl"
# From iodoacetamide, MMTS, acrylamide, iodoacetic acid, N-ethylmaleimide and 4-vinylpyridine.
ALKYLATIONS = USUAL, "Methylthio", "Propionamide", "C+58.005479", "C+125.047679", "C+105.057849"
# For a trial in which each cysteine may have any of them, or none.
ANY_ALKYLATION = {"variable_mods": ALKYLATIONS, "max_variable_mods": 2}

_USUAL_SHARE = 0.04  # of the matches. About a fifth of a proteome's peptides have a cysteine.
_FEWEST_MATCHES = 4


def _with_cysteine(trial: Trial) -> tuple[Array, Array]:
    """The sure matches that have cysteines, and how many each has.

    An isotope error could hide a difference of 1 Da, so those with one are left out.
    """
    sure = trial.sure
    counts = sure["residues"][:, ord("C") - ord("A")]
    is_kept = counts > 0
    if trial.settings.tolerance.fraction:
        is_kept &= mass_errors(sure, trial.settings)[0] == 0
    return sure[is_kept], counts[is_kept]


def is_confirmed(trial: Trial) -> bool:
    """Whether a trial found peptides with cysteine about as often as there are such peptides."""
    needed = max(_FEWEST_MATCHES, _USUAL_SHARE * len(trial.sure) + SURE * trial.spectra / 3)
    return len(_with_cysteine(trial)[0]) >= needed


def best_alkylation(trial: Trial) -> str | None:
    """From a trial with `ANY_ALKYLATION`: the usual one unless another, or None, clearly wins."""
    sure, counts = _with_cysteine(trial)
    votes = Counter[str | None]()
    for (mods, modified), count in zip(
        sure["match"][["mods", "mod_count"]].tolist(), np.asarray(counts).tolist()
    ):
        kinds = {mods >> 8 * place & 255 for place in range(modified)}
        if not modified:
            votes[None] += 1
        elif modified == count and len(kinds) == 1:
            votes[ALKYLATIONS[kinds.pop()]] += 1
    winner, most = max(votes.items(), key=lambda vote: vote[1], default=(USUAL, 0))
    is_clear = most >= max(_FEWEST_MATCHES + SURE * trial.spectra / 3, 3 * votes[USUAL])
    return winner if is_clear else USUAL
