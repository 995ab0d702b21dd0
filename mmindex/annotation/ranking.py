"""From each query's candidates to its answers, in order."""

from typing import NamedTuple

import numpy as np

from mmindex.annotation.confidence import Compounds, compounds_of, confidences
from mmindex.annotation.options import AnnotateOptions
from mmindex.native import Array
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import HIT, Found
from mmindex.spectra.batch import Batch

CONFIDENT = 0.5
MATCH, ANALOGUE, NOTHING = range(3)
ANSWER = np.dtype(
    [
        ("owner", "i8"),
        ("kind", "i1"),
        ("rank", "i8"),
        ("lead", "f8"),
        ("confidence", "f8"),
        ("hit", HIT),
    ]
)


def ranked(
    kind: int, found: Found, compounds: Compounds, merits: Array, options: AnnotateOptions
) -> Array:
    """The filters come before the cut to `top`. A compound is shown by its best hit that passes."""
    hits = found.hits
    is_alike = (hits["score"] >= options.min_score) & (hits["matched_peaks"] >= options.min_matches)
    order = np.lexsort((compounds.best, -merits, compounds.owners))
    order = order[~np.isnan(merits[order])]
    owners, shown = compounds.owners[order], compounds.best_among(is_alike)[order]
    scores = hits["score"][compounds.best[order]]
    next_scores = np.append(scores[1:] * (owners[1:] == owners[:-1]), 0)[: len(order)]
    answers = np.zeros(len(order), ANSWER)
    answers["owner"], answers["hit"], answers["kind"] = owners, hits[shown], kind
    answers["confidence"] = merits[order] if kind == MATCH else np.nan
    answers["lead"] = answers["hit"]["score"] - next_scores
    is_doubtful = answers["confidence"] < options.min_confidence  # an analogue has none to fail by
    answers = answers[(shown >= 0) & ~is_doubtful]
    answers["rank"] = np.arange(len(answers)) - answers["owner"].searchsorted(answers["owner"]) + 1
    return answers[answers["rank"] <= options.top] if options.top else answers


def matches(search: Search, queries: Batch, found: Found, options: AnnotateOptions) -> Array:
    compounds = compounds_of(search.snapshot, queries, found)
    return ranked(MATCH, found, compounds, confidences(compounds), options)


class Answered(NamedTuple):
    """Some queries, the kernel's count of hits for each, and their rows."""

    queries: Batch
    counts: Array
    answers: Array

    @classmethod
    def of(cls, queries: Batch, counts: Array, parts: list[Array]) -> "Answered":
        answers = np.concatenate(parts, dtype=ANSWER)
        lone = np.flatnonzero(np.bincount(answers["owner"], minlength=len(queries)) == 0)
        blanks = np.zeros(len(lone), ANSWER)
        blanks["owner"], blanks["kind"] = lone, NOTHING
        answers = np.concatenate([answers, blanks], dtype=ANSWER)
        return cls(queries, counts, answers[np.argsort(answers["owner"], kind="stable")])
