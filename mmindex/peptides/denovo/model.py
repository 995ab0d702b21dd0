"""The fitted weights of the ion method, and the confidence that they give a residue."""

import functools
import json
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, ffi, lib, pointer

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


def confidence_features(steps: Sequence[Step], behind: float) -> Array:
    """A row for each residue. `behind` is how far the peptide's score is below the best."""
    count, rows = len(steps), np.empty((len(steps), lib.MM_CONFIDENCE_FEATURES))
    stops = [*range(1, count + 1)]
    lib.mm_confidences(steps, count, stops, count, behind, ffi.NULL, pointer(rows), ffi.NULL)
    return rows


def confidences(
    model: Model, steps: Sequence[Step], stops: list[int], behind: float
) -> tuple[float, ...]:
    """For each stretch of a peptide: a residue, or a gap. The stretches end at `stops`."""
    chances = ffi.new("double[]", len(stops))
    stretches = steps, len(steps), stops, len(stops)
    lib.mm_confidences(*stretches, behind, model.confidence, ffi.NULL, chances)
    return tuple(chances)
