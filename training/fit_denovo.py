"""Fit the weights of `mmindex denovo`, and measure them on spectra that they were not fitted to.

    fit_denovo.py hcd|q-tof|ion-trap|timstof [--write]

Each quarter of the peptides is sequenced with weights fitted to the other three. --write then fits
all the spectra, and replaces the weights in the package. The q-tof weights are fitted to, and
measured on, HCD spectra with a Q-TOF's mass errors added.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the folds run side by side

import numpy as np
from scipy import sparse

import mmindex
from mmindex.native import Array
from mmindex.peptides.denovo.ions import IonSequencer
from mmindex.peptides.denovo.model import Model, confidence_features
from mmindex.peptides.denovo.settings import settings_of

import ranking
from labelled import SETS, SHARED, Example, are_right

FOLDS = 4
ROUNDS = 5
KEPT_ROUNDS = 4
BEST, OTHERS = 40, 24  # the peptides ranked for each spectrum: the best found, and a sample
ADDED_ERRORS = {"hcd": 2e-6, "q-tof": 25e-6, "ion-trap": 50e-6, "timstof": 2e-6}
# More spectra bear more steps, and a smaller share of the pull towards 0.
STEPS_AND_PULL = {"hcd": (400, 1), "q-tof": (400, 1), "ion-trap": (400, 1), "timstof": (800, 0.25)}


class Outcome(NamedTuple):
    """An answer: which residues are right, and their features of confidence."""

    example: Example
    rank: int
    is_right: Array
    features: Array


def varied(example: Example, noise: float, random: np.random.Generator) -> Example:
    """The spectrum as another run might give it: other heights, fewer peaks, other errors."""
    own = example.spectrum
    heights = own.intensity * random.lognormal(0, 0.3, len(own))
    kept = heights >= np.quantile(heights, max(0, random.uniform(-0.4, 0.4)))
    kept &= random.random(len(own)) > 0.03
    errors = (random.normal() + random.normal(0, random.random(), len(own))) * noise
    spectrum = mmindex.Spectrum((own.mz * (1 + errors))[kept], heights[kept])
    return example._replace(spectrum=spectrum, mass=example.mass * (1 + random.normal(0, 2e-6)))


def ranking_of(
    sequencer: IonSequencer, example: Example, random: np.random.Generator
) -> ranking.Ranking | None:
    scan = example.spectrum, example.charge, example.mass
    found = sequencer.search(*scan, 400, distinct=False)
    if len(found) < 2:
        return None
    chosen = [*range(len(found))[:BEST], *random.permutation(range(BEST, len(found)))[:OTHERS]]
    peptides = [[step[0] for step in found[at][1]] for at in chosen]
    weighs = np.array([token.mass for token in sequencer.tokens])
    masses = [weighs[peptide] for peptide in peptides]
    right, lengths = are_right(example.masses, masses).sum(1), np.array([*map(len, peptides)])
    _, features, sites = sequencer.score(*scan, peptides)
    keys = sites.astype(float) @ random.random(sites.shape[1])
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    owners = np.repeat(np.arange(len(peptides)), lengths - 1)
    uses = sparse.csr_array((np.ones(len(places), "f4"), (owners, places)))
    cuts = np.concatenate([own.cumsum()[:-1] for own in masses])[first]
    is_true = np.abs(cuts[:, None] - example.masses.cumsum()).min(1) < 0.06
    is_whole = (right == lengths) & (right == len(example.masses))
    gains = (right + is_whole).astype("f4")
    return ranking.Ranking(gains, features, uses, sites[first], is_true.astype("f4"))


def sequencers(instrument: str, model: Model) -> Callable[[tuple[str, ...]], IonSequencer]:
    return cache(
        lambda mods: IonSequencer(settings_of(instrument=instrument, fixed_mods=mods), model)
    )


def fitted(instrument: str, examples: Sequence[Example]) -> Model:
    """Search with the weights so far, fit to what was found, and again."""
    random, noise = np.random.default_rng(0), ADDED_ERRORS[instrument]
    model, rounds = ranking.first_model(random), list[list[ranking.Ranking]]()
    for _ in range(ROUNDS):
        sequencer = sequencers(instrument, model)
        found = (
            ranking_of(sequencer(one.fixed_mods), varied(one, noise, random), random)
            for one in examples
        )
        rounds.append([one for one in found if one])
        model = ranking.fit(
            model, [*chain(*rounds[-KEPT_ROUNDS:])], *STEPS_AND_PULL[instrument], random
        )
    return model


def outcomes_of(sequencer: IonSequencer, example: Example) -> Iterator[Outcome]:
    found = sequencer.search(example.spectrum, example.charge, example.mass, 3)
    for rank, (score, steps) in enumerate(found, 1):
        guess = [sequencer.tokens[step[0]].mass for step in steps]
        features = confidence_features(steps, found[0][0] - score)
        yield Outcome(example, rank, are_right(example.masses, [guess])[0], features)


def held_out(instrument: str, examples: Sequence[Example], fold: int) -> list[Outcome]:
    model = fitted(instrument, [one for one in examples if one.group % FOLDS != fold])
    sequencer = sequencers(instrument, model)
    tested = [one for one in examples if one.group % FOLDS == fold]
    if instrument == "q-tof":
        random = np.random.default_rng(1)
        tested = [varied(one, ADDED_ERRORS[instrument], random) for one in tested]
    return [outcome for one in tested for outcome in outcomes_of(sequencer(one.fixed_mods), one)]


def calibration(outcomes: Sequence[Outcome]) -> list[float]:
    *_, is_right, features = zip(*outcomes)
    return ranking.logistic(np.concatenate(features), np.concatenate(is_right))


def report(examples: Sequence[Example], folds: Sequence[list[Outcome]]) -> None:
    rows: dict[str, list[tuple[Outcome, Array]]] = {}
    for fold in folds:
        weights = calibration([one for other in folds if other is not fold for one in other])
        for one in (one for one in fold if one.rank == 1):
            confidence = 1 / (1 + np.exp(-one.features @ weights))
            rows.setdefault(one.example.source, []).append((one, confidence))
    print("| Spectra | Residues | Peptides | Right at confidence 0.85 to 0.95 | At 0.9 or more |")
    print("|---" * 5 + "|")
    for source, own in rows.items():
        is_right = np.concatenate([one.is_right for one, _ in own])
        confidence = np.concatenate([values for _, values in own])
        lengths = [len(one.masses) for one in examples if one.source == source]
        whole = sum(o.is_right.all() and len(o.is_right) == len(o.example.masses) for o, _ in own)
        recall = f"{is_right.sum() / sum(lengths):.3f} | {whole / len(lengths):.3f}"
        bands = np.abs(confidence - 0.9) <= 0.05, confidence >= 0.9
        shares = " | ".join(f"{is_right[band].mean():.3f} of {band.sum():,}" for band in bands)
        print(f"| {source}, {len(lengths)} | {recall} | {shares} |")


def main(instrument: str, *flags: str) -> None:
    if not SHARED.is_dir():
        sys.exit(f"the labelled spectra are not in {SHARED}; set MMINDEX_SHARED")
    examples = [one for source in SETS[instrument] for one in source()]
    with ProcessPoolExecutor() as pool:
        whole = pool.submit(fitted, instrument, examples) if "--write" in flags else None
        folds = list(pool.map(partial(held_out, instrument, examples), range(FOLDS)))
    report(examples, folds)
    if whole:
        site, peptide = (own.astype(float).round(4).tolist() for own in whole.result()[:2])
        text = json.dumps(Model(site, peptide, calibration([*chain(*folds)]))._asdict())
        path = Path(mmindex.__file__).parent / f"peptides/denovo/{instrument}.json"
        path.write_text(text.replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SETS:
        sys.exit(__doc__)
    main(*sys.argv[1:])
