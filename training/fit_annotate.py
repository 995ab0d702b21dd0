"""Report the confidence of `annotate` on CASMI. With --write, first fit it anew on MassBank alone.

Each contributor's spectra are searched against the others'. A compound counts once for each
contributor, however many spectra that has of it.
"""

import json
import os
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import mmindex
from mmindex.annotation.confidence import WEIGHTS, chances, compounds_of
from mmindex.annotation.job import match_search
from mmindex.annotation.options import AnnotateOptions
from mmindex.api.index import snapshot_of
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import batches_of

SHARED = Path(os.environ.get("MMINDEX_SHARED", Path(__file__).resolve().parents[2] / "shared"))
LIBRARY, CASMI = (SHARED / f"data/library/{name}.msp.gz" for name in ("massbank", "casmi2016"))
RIDGE = 1e-4


def compound(spectrum: mmindex.Spectrum) -> str:
    return (spectrum.field("inchikey") or "")[:14]


def examples(index: mmindex.Index) -> tuple[dict, np.ndarray, np.ndarray, np.ndarray]:
    """The candidates' evidence, queries and truth, and each query's weight."""
    spectra = list(index)
    contributors = np.array([one.field("DB#").split("-")[1] for one in spectra])
    chosen = [sid for sid, one in enumerate(spectra) if len(compound(one)) == 14][::2]
    repeats = Counter((contributors[sid], compound(spectra[sid])) for sid in chosen)
    search = Search(snapshot_of(index), match_search(AnnotateOptions()))
    parts = []
    owners = []
    truth = []
    first = 0
    for batch in batches_of(spectra[sid] for sid in chosen):
        own = chosen[first : first + len(batch)]
        found = search.run(batch)
        asking = np.repeat(np.arange(len(batch)), np.maximum(found.counts, 0))
        is_foreign = contributors[found.hits["sid"]] != contributors[own][asking]
        found = Found(found.hits[is_foreign], np.bincount(asking[is_foreign], None, len(batch)))
        candidates = compounds_of(search.snapshot, batch, found)
        parts.append(candidates.evidence)
        owners.append(candidates.owners + first)
        truth += [
            compound(spectra[own[at]]) == compound(spectra[sid])
            for at, sid in zip(candidates.owners, found.hits["sid"][candidates.best])
        ]
        first += len(batch)
    evidence = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    weights = np.array([1 / repeats[contributors[sid], compound(spectra[sid])] for sid in chosen])
    return evidence, np.concatenate(owners), np.array(truth), weights


def fit(evidence: dict, owners: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> dict:
    table = np.stack([*evidence.values()], axis=1).astype(float)
    weights = weights / weights[np.unique(owners)].sum()

    def loss(terms: np.ndarray) -> tuple[float, np.ndarray]:
        merits = table @ terms
        totals = np.log1p(np.bincount(owners, np.exp(np.clip(merits, -50, 50)), len(weights)))
        value = weights @ totals - (weights[owners] * merits)[truth].sum() + RIDGE * terms @ terms
        return value, (
            weights[owners] * (chances(merits, owners) - truth)
        ) @ table + 2 * RIDGE * terms

    terms = minimize(loss, np.zeros(table.shape[1]), jac=True, method="L-BFGS-B").x
    return dict(zip(evidence, terms.round(4).tolist()))


def report(index: mmindex.Index) -> None:
    truth, held = [*map(compound, mmindex.read(CASMI))], {*map(compound, index)}
    rows = sorted(
        (row for row in index.annotate(CASMI) if row.rank), key=lambda row: -row.confidence
    )
    is_right = np.array([(row.inchikey or "")[:14] == truth[row.query] for row in rows])
    print(f"Right first: {is_right.sum()} of {sum(one in held for one in truth)}")
    print(f"Right among the 390 most confident: {is_right[:390].mean():.1%}")
    for band in np.array_split(np.arange(len(rows)), len(rows) // 50):
        stated = np.mean([rows[at].confidence for at in band])
        print(f"{len(band)} queries at {stated:.2f}: {is_right[band].mean():.2f} right")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        mmindex.build(LIBRARY, f"{folder}/massbank.mmi")
        with mmindex.open(f"{folder}/massbank.mmi") as opened:
            if "--write" in sys.argv[1:]:
                WEIGHTS.write_text(json.dumps(fit(*examples(opened)), indent=1) + "\n")
            report(opened)
