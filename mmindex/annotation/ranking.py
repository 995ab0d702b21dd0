"""From each query's candidates to its answers, in order."""

from typing import NamedTuple

import numpy as np

from mmindex.annotation.compounds import Compounds
from mmindex.annotation.options import AnnotateOptions
from mmindex.native import Array
from mmindex.search.kernel_hits import HIT
from mmindex.spectra.batch import Batch

MATCH, ANALOGUE, NOTHING = range(3)

# Why a query has no answer, where the kernel has no reason of its own. Those are below 0.
NO_SHARED_PEAK, FILTERED_OUT, NOTHING_AT_MASS, ABOVE_FDR = range(4)
NO_SHARED_EI_PEAK, OUTSIDE_RI, EI_UNCALIBRATED = range(4, 7)

ANSWER = np.dtype(
    [
        ("owner", "i8"),
        ("kind", "i1"),
        ("rank", "i8"),
        ("lead", "f8"),
        ("confidence", "f8"),
        ("hit", HIT),
        ("search", "i8"),  # the place of the hit's search among the job's
        ("best_score", "f8"),  # of all the compound's hits, also those that the filters drop
        ("passes", "?"),  # whether any hit passes --min-score and --min-matches
        ("formula_chance", "f8"),
        ("is_best_formula", "?"),  # whether it is the first answer, or an isomer of that
        ("q_value", "f8"),
        ("is_in_time", "?"),  # whether it is shown by a standard at the query's retention time
        ("level", "i1"),  # 0 for none, and for all but a query's first answer
        ("isomers", "O"),
        ("borrowed_key", "O"),  # its compound's InChIKey, if the entry itself has none
        ("rt_error", "f8"),
        ("reverse_score", "f8"),  # which every EI match has, and no other
        ("ri_error", "f8"),
    ]
)
_MAY_BE_NAN = ("confidence", "formula_chance", "q_value", "rt_error", "reverse_score", "ri_error")


def blank_answers(count: int) -> Array:
    """With all that may be unknown set so."""
    answers = np.zeros(count, ANSWER)
    for name in _MAY_BE_NAN:
        answers[name] = np.nan
    answers["isomers"] = answers["borrowed_key"] = None
    return answers


def is_first_match(answers: Array) -> Array:
    return np.asarray((answers["kind"] == MATCH) & (answers["rank"] == 1))


def is_ei_match(answers: Array) -> Array:
    if "reverse_score" not in (answers.dtype.names or ()):  # as release 1.1.0 pickled them
        return np.zeros(len(answers), bool)
    return np.asarray(~np.isnan(answers["reverse_score"]))


def passing_hits(compounds: Compounds, options: AnnotateOptions) -> Array:
    hits = compounds.matches.hits
    return np.asarray(
        (hits["score"] >= options.min_score) & (hits["matched_peaks"] >= options.min_matches)
    )


def unranked(kind: int, compounds: Compounds, options: AnnotateOptions) -> Array:
    """An answer for each candidate, which is shown by its best hit that passes the filters.

    `search` is the number of that hit's library.
    """
    matches, shown = compounds.matches, compounds.best_among(passing_hits(compounds, options))
    answers = blank_answers(len(shown))
    answers["owner"], answers["kind"], answers["passes"] = compounds.owners, kind, shown >= 0
    shown = np.where(shown >= 0, shown, compounds.starts)
    answers["hit"], answers["search"] = matches.hits[shown], matches.libraries[shown]
    answers["borrowed_key"] = compounds.borrowed_keys(shown)
    answers["best_score"] = matches.hits["score"][compounds.starts]
    return answers


def rank(answers: Array, merits: Array, options: AnnotateOptions) -> Array:
    """Set each answer's rank and lead, and return the places of those that are shown, in order.

    The filters come before the cut to `top`. A merit of NaN leaves a candidate out.
    """
    order = np.lexsort((answers["hit"]["sid"], -answers["best_score"], -merits, answers["owner"]))
    order = order[~np.isnan(merits[order])]
    owners, scores = answers["owner"][order], answers["best_score"][order]
    next_scores = np.append(scores[1:] * (owners[1:] == owners[:-1]), 0)[: len(order)]
    answers["lead"][order] = answers["hit"]["score"][order] - next_scores
    is_doubtful = (answers["confidence"] < options.min_confidence) & ~answers["is_in_time"]
    order = order[(answers["passes"] & ~is_doubtful)[order]]
    owners = answers["owner"][order]
    ranks = answers["rank"][order] = np.arange(len(order)) - owners.searchsorted(owners) + 1
    return np.asarray(order[ranks <= options.top] if options.top else order)


class Answered(NamedTuple):
    """Some queries, for each the reason to give if it has no answer, and their rows."""

    queries: Batch
    reasons: Array
    answers: Array

    @classmethod
    def of(cls, queries: Batch, reasons: Array, parts: list[Array]) -> "Answered":
        answers = np.concatenate(parts, dtype=ANSWER)
        lone = np.flatnonzero(np.bincount(answers["owner"], minlength=len(queries)) == 0)
        blanks = blank_answers(len(lone))
        blanks["owner"], blanks["kind"] = lone, NOTHING
        answers = np.concatenate([answers, blanks], dtype=ANSWER)
        return cls(queries, reasons, answers[np.argsort(answers["owner"], kind="stable")])
