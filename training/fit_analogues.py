"""Fit the weights that rank `annotate`'s analogues, and compare them with the shipped ones.

Other labs' standards are searched in MassBank, and each query's own compound is left out. A good
ranking puts first the analogue whose structure is most like the query's, by the Tanimoto similarity
of Morgan fingerprints. Four labs are fitted, and the other four are the test. This needs RDKit.
"""

import functools
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fit_annotate import LABS, MASSBANK, has_key
from rdkit import Chem, DataStructs, RDLogger
from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator
from scipy.optimize import minimize

import mmindex
from mmindex.annotation.analogue_evidence import WEIGHTS
from mmindex.annotation.analogues import AnalogueFinder
from mmindex.annotation.libraries import Library
from mmindex.annotation.options import AnnotateOptions
from mmindex.api.index import searchers_of
from mmindex.spectra.batch import batch_of
from mmindex.spectra.peaks import best_of_each

FITTED_LABS = ("gnps_blink", "mona_gunma", "mona_stanford", "mona_washu")
MOST_QUERIES = 500  # of a lab
SHARPNESS = 20  # the wanted ranking weighs an analogue by e^(SHARPNESS × its similarity)
CLOSE = 0.5
MORGAN = GetMorganGenerator(radius=2)


class Examples(NamedTuple):
    """Candidates, each with the number of its query."""

    owners: np.ndarray
    evidence: np.ndarray
    similarities: np.ndarray


@functools.cache
def fingerprint(smiles: str | None) -> Any:
    molecule = Chem.MolFromSmiles(smiles) if smiles else None
    return molecule and MORGAN.GetFingerprint(molecule)


def key_of(spectrum: mmindex.Spectrum) -> str:
    return (spectrum.field("inchikey") or "")[:14]


def queries_of(lab: Path) -> list[mmindex.Spectrum]:
    """One spectrum of each compound and polarity."""
    spectra = [*filter(has_key, mmindex.read(lab))]
    shuffled = (spectra[at] for at in np.random.default_rng(0).permutation(len(spectra)))
    distinct = {(key_of(one), one.polarity): one for one in shuffled}
    return [one for one in distinct.values() if fingerprint(one.field("smiles"))][:MOST_QUERIES]


def examples_of(
    labs: list[Path], finder: AnalogueFinder, entries: list[mmindex.Spectrum]
) -> Examples:
    queries = [one for lab in labs for one in queries_of(lab)]
    answers, evidence = finder.candidates(batch_of(queries))
    similarities = np.full(len(answers), np.nan)
    for at, (owner, sid) in enumerate(zip(answers["owner"], answers["hit"]["sid"])):
        pair = queries[owner], entries[sid]
        ours, theirs = (fingerprint(one.field("smiles")) for one in pair)
        if theirs and key_of(pair[0]) != key_of(pair[1]):
            similarities[at] = DataStructs.TanimotoSimilarity(ours, theirs)
    is_known = ~np.isnan(similarities)
    return Examples(answers["owner"][is_known], evidence[is_known], similarities[is_known])


def softmax(merits: np.ndarray, owners: np.ndarray) -> np.ndarray:
    odds = np.exp(merits)
    return odds / np.bincount(owners, odds)[owners]


def fit(examples: Examples) -> np.ndarray:
    """By the cross-entropy with the wanted ranking. Their scale does not change a ranking."""
    owners, evidence, similarities = examples
    wanted = softmax(SHARPNESS * similarities, owners)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        shares = softmax(evidence @ weights, owners)
        return -wanted @ np.log(shares), (shares - wanted) @ evidence

    return minimize(loss, np.zeros(len(WEIGHTS)), jac=True, method="L-BFGS-B").x


def main(folder: Path) -> None:
    entries = [*filter(has_key, mmindex.read(MASSBANK))]
    mmindex.build(entries, folder / "library")
    library = Library(searchers_of(mmindex.open(folder / "library")))
    finder = AnalogueFinder([library], AnnotateOptions())
    fitted_labs = [lab for lab in LABS if lab.name.startswith(FITTED_LABS)]
    fitted = fit(examples_of(fitted_labs, finder, entries))
    test = examples_of([lab for lab in LABS if lab not in fitted_labs], finder, entries)
    print(f"| Weights | {' | '.join(WEIGHTS)} | Mean similarity | At least {CLOSE} |")
    print("|---" * (len(WEIGHTS) + 3) + "|")
    for name, weights in (
        ("Score alone", np.eye(len(WEIGHTS))[0]),
        ("Shipped", np.array([*WEIGHTS.values()])),
        ("Fitted", fitted),
    ):
        firsts = test.similarities[best_of_each(test.owners, test.evidence @ weights)]
        cells = [f"{one:.2f}" for one in (*weights, firsts.mean())]
        print(f"| {name} | {' | '.join(cells)} | {(firsts >= CLOSE).sum()} of {len(firsts)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    RDLogger.DisableLog("rdApp.*")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
