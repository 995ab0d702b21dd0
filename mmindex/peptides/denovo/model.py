"""The fitted weights of the ion method, and the confidence that they give a residue."""

import functools
import json
import math
from collections.abc import Sequence
from importlib import resources
from operator import mul
from typing import NamedTuple

import numpy as np

from mmindex.native import Array

Step = tuple[int, int, float, float, float]  # the fields of an mm_step


class Model(NamedTuple):
    """training/fit_denovo.py fits these."""

    site: Array
    peptide: Array
    confidence: Sequence[float]


@functools.cache
def load_model(instrument: str) -> Model:
    own = json.loads((resources.files(__package__) / f"{instrument}.json").read_bytes())
    return Model(np.array(own["site"], "f4"), np.array(own["peptide"], "f4"), own["confidence"])


def confidence_features(
    steps: Sequence[Step], stops: Sequence[int], behind: float
) -> list[list[float]]:
    """A row for each stretch of a peptide: a residue, or a gap. The stretches end at `stops`.

    `behind` is how far the peptide's score is below the best.
    """
    count = len(steps)
    sites = [max(-6, min(6, step[2])) / 4 for step in steps[:-1]]
    mean, seen = sum(sites) / len(sites), sum(step[1] for step in steps[:-1]) / len(sites)
    sites, cuts = [1.5, *sites, 1.5], [1.0, *(step[4] for step in steps)]
    whole, rows = [1, mean, seen, math.log(count / 12), behind > 0, min(behind, 3)], []
    for start, stop in zip([0, *stops], stops):
        agreement = steps[start][3] if stop == start + 1 else min(cuts[start], cuts[stop])
        odds = math.log((agreement + 0.002) / (1.002 - agreement)) / 4
        weaker, stronger = sorted((sites[start], sites[stop]))
        around = sites[max(start - 1, 0)] + sites[min(stop + 1, count)]
        both_seen = (not start or steps[start - 1][1]) and steps[stop - 1][1]
        place = (start + stop) / count - 1
        own = [agreement, odds, weaker, stronger, around, both_seen, place, not start]
        rows.append([*whole, *own, stop == count, agreement * (behind > 0)])
    return rows


def confidences(model: Model, features: list[list[float]]) -> tuple[float, ...]:
    logits = (sum(map(mul, row, model.confidence)) for row in features)
    return tuple(round(1 / (1 + math.exp(-logit)), 3) for logit in logits)
