"""Error rates of matches, and of what is inferred from them, for each class of match apart.

A shifted or a semi-specific match is chosen from far more candidates than an ordinary one, and is
right far less often. Under a shared threshold, such matches would hold most of the errors.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.confidence import posterior_errors, q_values
from mmindex.peptides.identify.matches import Match

USUAL_FDR = 0.01  # the FDR at which matches are accepted if the user gives none
ORDINARY = "ordinary"
TELLING_LENGTH = 7  # shorter sequences occur in many proteins by chance


def percent(fdr: float) -> str:
    return f"{100 * fdr:g}%"


def is_short(match: Match) -> bool:
    return len(match.form.sequence) < TELLING_LENGTH


def match_class(match: Match) -> str:
    """The name of the class in which it competes."""
    if match.enzyme_ends < 2:
        if is_short(match):
            return "short semi-specific"
        return "shifted semi-specific" if match.shift_site else "semi-specific"
    return "shifted" if match.shift_site else ORDINARY


def is_within(match: Match, fdr: float) -> bool:
    """Whether its q-value passes, be it a target or a decoy."""
    return match.q_value is not None and match.q_value <= fdr


def doubt(match: Match) -> tuple[float, float]:
    """Sorts matches from the surest. Scores alone mean different things in different classes."""
    return match.posterior_error or 0, -match.score


def preference(best: Iterable[Match], fdr: float) -> Callable[[Match], tuple[float, ...]]:
    """Sorts first the match that should stand for a peptide or a protein.

    That is an accepted one of the class with most peptides. In a small class, the peptide
    could not reach a low q-value, however sure it is.
    """
    peptides = {(match_class(match), match.peptide) for match in best if is_within(match, fdr)}
    sizes = Counter(name for name, _ in peptides)
    return lambda match: (-sizes[match_class(match)] if is_within(match, fdr) else 0, *doubt(match))


def decoy_weights(best: Iterable[Match], weight: float) -> Callable[[Match], float]:
    """For a match, the number of false targets that a decoy like it stands for.

    A peptide that is both a target and a decoy counts as a target, so short decoys are too few.
    The share that is missing is that of the matched targets, of one length, that are decoys too.
    `weight` is that of a decoy whose length has none missing.
    """
    targets = {(m.form.sequence, m.enzyme_ends, m.is_also_decoy) for m in best if not m.is_decoy}
    every = Counter((len(sequence), ends) for sequence, ends, _ in targets)
    both = Counter((len(sequence), ends) for sequence, ends, is_both in targets if is_both)
    raised = {key: weight * (every[key] + 1) / (every[key] - both[key] + 1) for key in both}
    return lambda match: raised.get((len(match.form.sequence), match.enzyme_ends), weight)


def _places_by(keys: Iterable[Hashable]) -> list[Array]:
    places = defaultdict(list)
    for at, key in enumerate(keys):
        places[key].append(at)
    return [np.array(own) for own in places.values()]


def with_error_rates(best: Sequence[Match], weight: float, is_rescored: bool) -> list[Match]:
    """Each spectrum's best match with its q-values and its posterior error."""
    classes = [match_class(match) for match in best]
    merits = np.array([match.score if is_rescored else -match.e_value for match in best])
    is_decoy = np.array([match.is_decoy for match in best], bool)
    weights = np.array([*map(decoy_weights(best, weight), best)])
    overall, in_run, errors = np.zeros((3, len(best)))
    for own in _places_by(classes):
        overall[own] = q_values(-merits[own], is_decoy[own], weights[own])
        errors[own] = posterior_errors(merits[own], is_decoy[own], weights[own]).round(6)
    for own in _places_by(zip(classes, (match.source for match in best))):
        in_run[own] = q_values(-merits[own], is_decoy[own], weights[own])
    rates = zip(overall.tolist(), in_run.tolist(), errors.tolist())
    return [
        match._replace(q_value=q_value, run_q_value=run_q_value, posterior_error=error)
        for match, (q_value, run_q_value, error) in zip(best, rates)
    ]


def q_values_by_best_match(
    tops: Sequence[Match],
    weight_of: Callable[[Match], float],
    class_of: Callable[[Match], str] = match_class,
) -> list[float]:
    """For peptides or proteins, each of which competes in the class of its best match."""
    rank_of = {key: rank for rank, key in enumerate(sorted({*map(doubt, tops)}))}
    ranks = np.array([rank_of[doubt(match)] for match in tops])
    is_decoy = np.array([match.is_decoy for match in tops], bool)
    weights, values = np.array([*map(weight_of, tops)]), np.zeros(len(tops))
    for own in _places_by(map(class_of, tops)):
        values[own] = q_values(ranks[own], is_decoy[own], weights[own])
    return list(values.tolist())
