"""Measure the confidence of `annotate` on other labs' standards. With --write, fit it anew first.

The examples are made like the spectra of an untargeted run. Most lose their adduct, their
precursors get errors, and their compound is often left out of the library. The queries are other
labs' standards against MassBank, and each MassBank contributor's spectra against the others'.
Records that forbid commercial use take no part in the fit.

Each lab is reported with a model that was fitted to the others. The shipped one is fitted to all.
"""

import json
import os
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import mmindex
from mmindex.annotation import confidence
from mmindex.annotation.compounds import Compounds
from mmindex.annotation.confidence import WEIGHTS, Model
from mmindex.annotation.evidence import evidence_of
from mmindex.annotation.libraries import matches_of
from mmindex.annotation.mass_offset import mass_offset
from mmindex.annotation.matching import SURE, match_search
from mmindex.annotation.options import AnnotateOptions
from mmindex.api.index import snapshot_of
from mmindex.search.engine import Search
from mmindex.spectra.batch import batch_of
from mmindex.spectra.peaks import best_of_each

SHARED = Path(os.environ.get("MMINDEX_SHARED", Path(__file__).resolve().parents[2] / "shared"))
MASSBANK = SHARED / "data/library/massbank.msp.gz"
LABS = sorted((SHARED / "data/compounds/labs").glob("*.msp.gz"))

COVERAGES = (1.0, 0.5, 0.2, 0.2)  # the shares of a run's compounds that the library keeps
MASSBANK_QUERIES = 2  # of each compound from each contributor
MASSBANK_WEIGHT = 0.3  # its share of the examples' weight
WITH_ADDUCT, UNCORRECTED = 0.2, 0.3  # shares of the examples
HIDDEN_UNITS, RIDGE, STEPS = 12, 6e-4, 120


class Labelled(NamedTuple):
    """Spectra, and each one's compound, formula and contributor."""

    spectra: list[mmindex.Spectrum]
    keys: np.ndarray
    formulas: np.ndarray
    contributors: np.ndarray

    @classmethod
    def of(cls, spectra: list[mmindex.Spectrum], lab: str | None = None) -> "Labelled":
        return cls(
            spectra,
            np.array([(one.field("inchikey") or "")[:14] for one in spectra]),
            np.array([one.field("formula") or "" for one in spectra]),
            np.array([lab or one.field("DB#").split("-")[1] for one in spectra]),
        )


class Examples(NamedTuple):
    """Candidates. `weights` is for each query, and the rest for each candidate."""

    owners: np.ndarray
    evidence: np.ndarray
    offsets: np.ndarray
    is_right: np.ndarray
    has_formula: np.ndarray
    weights: np.ndarray


def is_free(spectrum: mmindex.Spectrum) -> bool:
    return "NC" not in (spectrum.field("license") or "")


def has_key(spectrum: mmindex.Spectrum) -> bool:
    return len(spectrum.field("inchikey") or "") >= 14 and bool(spectrum.precursor_mz)


class Library:
    def __init__(self, spectra: list[mmindex.Spectrum], path: Path) -> None:
        mmindex.build(spectra, path)
        self.labels = Labelled.of(spectra)
        self.search = Search(snapshot_of(mmindex.open(path)), match_search(AnnotateOptions()))
        self.formula_of = dict(zip(self.labels.keys, self.labels.formulas))

    def examples(
        self, queries: Labelled, errors: np.ndarray, keeps_adduct: np.ndarray, absent: list[str]
    ) -> Examples:
        """`errors` are given to the precursors, in ppm. The `absent` compounds are left out."""
        batch = batch_of(
            [
                mmindex.Spectrum(
                    one.mz,
                    one.intensity,
                    one.precursor_mz * (1 + error / 1e6),
                    polarity=one.polarity,
                    metadata={"adduct": one.field("adduct") or ""} if keeps else None,
                )
                for one, error, keeps in zip(queries.spectra, errors, keeps_adduct)
            ]
        )
        matches, labels = matches_of([self.search], [self.search.run(batch)]), self.labels
        sids = matches.hits["sid"]
        is_foreign = labels.contributors[sids] != queries.contributors[matches.owners]
        compounds = Compounds.of(matches.take(is_foreign & ~np.isin(labels.keys, absent)[sids]))
        owners, best = compounds.owners, compounds.matches.hits["sid"][compounds.starts]
        known = zip(queries.keys, queries.formulas)
        formulas = np.array([formula or self.formula_of.get(key, "") for key, formula in known])
        is_right = labels.keys[best] == queries.keys[owners]
        repeats = Counter(zip(queries.contributors, queries.keys))
        return Examples(
            owners,
            evidence_of(compounds, batch, self.search.snapshot.index.settings.cleaning),
            np.zeros(len(owners)),
            is_right,
            is_right | (labels.formulas[best] == formulas[owners]),
            np.array([repeats[one] ** -0.5 for one in zip(queries.contributors, queries.keys)]),
        )


def joined(parts: list[Examples]) -> Examples:
    firsts = np.cumsum([0, *(len(part.weights) for part in parts)])
    parts = [part._replace(owners=part.owners + first) for part, first in zip(parts, firsts)]
    return Examples(*map(np.concatenate, zip(*parts)))


def left_out(queries: Labelled, coverage: float, random: np.random.Generator) -> list[str]:
    keys = np.unique(queries.keys)
    return list(random.permutation(keys)[: round(len(keys) * (1 - coverage))])


def training_examples(library: Library, queries: Labelled, random: np.random.Generator) -> Examples:
    """Each query has the errors of an instrument of its own. Some keep that one's offset."""
    parts, count = [], len(queries.spectra)
    for coverage in COVERAGES:
        offsets = random.normal(0, 5, count) * (random.random(count) < UNCORRECTED)
        errors = offsets + random.normal(0, random.choice([1, 2.5, 5], count))
        keeps_adduct = random.random(count) < WITH_ADDUCT
        parts.append(
            library.examples(queries, errors, keeps_adduct, left_out(queries, coverage, random))
        )
    return joined(parts)


def massbank_queries(labels: Labelled, random: np.random.Generator) -> Labelled:
    taken, chosen = Counter(), []
    for at in random.permutation(len(labels.spectra)):
        taken[labels.contributors[at], labels.keys[at]] += 1
        if taken[labels.contributors[at], labels.keys[at]] <= MASSBANK_QUERIES:
            chosen.append(labels.spectra[at])
    return Labelled.of(chosen)


def fit(labs: list[Examples], massbank: Examples) -> Model:
    """The weights under which the examples' true explanations are most likely."""
    of_labs = joined(labs)
    examples = joined(
        [
            part._replace(weights=part.weights * share / part.weights[np.unique(part.owners)].sum())
            for part, share in ((of_labs, 1 - MASSBANK_WEIGHT), (massbank, MASSBANK_WEIGHT))
        ]
    )
    owners, weights = examples.owners, examples.weights[examples.owners, None]
    features = np.stack([*confidence.features_of(*examples[:3]).values()], axis=1)
    means, scales = features.mean(axis=0), features.std(axis=0) + 1e-3
    scaled, width = ((features - means) / scales).astype("f4"), features.shape[1]
    is_held = np.bincount(owners, examples.is_right)[owners] > 0
    is_true = np.stack([examples.is_right, examples.has_formula & ~is_held], axis=1)
    is_none = np.bincount(owners, is_true.any(axis=1)) == 0
    shapes = [(width, 2), (width, HIDDEN_UNITS), (HIDDEN_UNITS,), (HIDDEN_UNITS, 2), (2,)]
    ends = np.cumsum([np.prod(shape) for shape in shapes])

    def unpacked(terms: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(shape) for part, shape in zip(np.split(terms, ends[:-1]), shapes)]

    def loss(terms: np.ndarray) -> tuple[float, np.ndarray]:
        direct, hidden, hidden_biases, output, biases = unpacked(terms.astype("f4"))
        units = np.tanh(scaled @ hidden + hidden_biases)
        odds = np.exp((scaled @ direct + units @ output + biases).clip(-30, 30), dtype="f8")
        total = 1 + np.bincount(owners, odds.sum(axis=1))
        true = is_none + np.bincount(owners, (odds * is_true).sum(axis=1))
        value = examples.weights[: len(total)] @ np.log(total / true) + RIDGE * terms @ terms
        slopes = (weights * odds * (1 / total[owners, None] - is_true / true[owners, None])).astype(
            "f4"
        )
        inner = slopes @ output.T * (1 - units**2)
        parts = scaled.T @ slopes, scaled.T @ inner, inner.sum(0), units.T @ slopes, slopes.sum(0)
        return value, np.concatenate([part.ravel() for part in parts]) + 2 * RIDGE * terms

    start = np.random.default_rng(0).normal(0, 0.1, ends[-1])
    terms = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": STEPS}).x
    return Model(means, scales, *unpacked(terms))


def first_answers(examples: Examples, model: Model) -> np.ndarray:
    """For each query of a run: confidence, q-value, and whether compound and formula are right."""
    offset = mass_offset(examples.owners, examples.evidence)
    chances = confidence.chances_of(
        examples.owners,
        examples.evidence,
        offset.ppm if offset else 0,
        len(examples.weights),
        model,
    )
    first = best_of_each(examples.owners, chances.compound)
    q_values = confidence.q_values(chances.formula[first])
    return np.c_[
        chances.compound[first], q_values, examples.is_right[first], examples.has_formula[first]
    ]


def report(label: str, runs: list[np.ndarray]) -> None:
    """One row: for the whole library and for a fifth of the compounds."""
    cells = [f"{runs[0][:, 2].sum():,.0f}"]
    for chosen_by, truth in (
        (lambda run: run[:, 1] <= 0.05, 3),
        (lambda run: run[:, 0] >= SURE, 2),
    ):
        for run in runs:
            own = run[chosen_by(run), truth]
            cells.append(f"{len(own):,}, {1 - own.mean():.1%}" if len(own) else "0")
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main(folder: Path) -> None:
    random, records = np.random.default_rng(0), [*filter(has_key, mmindex.read(MASSBANK))]
    whole, free = (
        Library(records, folder / "all"),
        Library([*filter(is_free, records)], folder / "free"),
    )
    labs = {
        path.name.split(".")[0]: Labelled.of([*filter(has_key, mmindex.read(path))], path.name)
        for path in LABS
    }
    massbank = training_examples(free, massbank_queries(free.labels, random), random)
    examples = {
        name: training_examples(free, lab, random)
        for name, lab in labs.items()
        if all(map(is_free, lab.spectra))
    }
    if "--write" in sys.argv[1:]:
        model = fit([*examples.values()], massbank)
        features = confidence.features_of(*massbank[:3])
        stored = {name: part.round(4).tolist() for name, part in model._asdict().items()}
        lines = (
            f"{json.dumps(name)}: {json.dumps(part)}"
            for name, part in {"features": [*features], **stored}.items()
        )
        WEIGHTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(
        "| Lab | Right first | q ≤ 0.05, wrong formula | The same, a fifth | "
        "Confidence ≥ 0.9, wrong compound | The same, a fifth |"
    )
    print("|---" * 6 + "|")
    every = []
    for name, lab in labs.items():
        model, count = (
            fit([own for other, own in examples.items() if other != name], massbank),
            len(lab.spectra),
        )
        runs = (
            whole.examples(
                lab,
                random.normal(4, 2.5, count),
                np.zeros(count, bool),
                left_out(lab, share, random),
            )
            for share in (1, 0.2)
        )
        every.append([first_answers(run, model) for run in runs])
        report(name, every[-1])
    report("**All**", [np.concatenate(runs) for runs in zip(*every)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
