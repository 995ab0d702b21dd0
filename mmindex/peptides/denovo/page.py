"""The pages of `denovo` and `compose`."""

import heapq
from itertools import groupby
from typing import Any

import numpy as np

from mmindex.peptides.denovo.compositions import INDEX_MASS, CompositionIndex
from mmindex.peptides.denovo.engine import Answer
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.ladder import ladder, peaks_near_ions
from mmindex.report import page
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import Tolerance
from mmindex.tables.table import declared_columns


def _answer(answer: Answer) -> dict[str, Any]:
    return dict(zip(Answer._fields[:-2], answer)) | {"ladder": ladder(answer.form)}


def _row(answers: list[Answer], spectrum: Spectrum, tolerance: Tolerance) -> dict[str, Any]:
    drawn, (daltons, fraction) = [*map(_answer, answers)], tolerance
    reach = daltons + fraction * spectrum.mz
    near = [peaks_near_ions(spectrum.mz, answer["ladder"], reach) for answer in drawn]
    return {"answers": drawn, "peaks": page.peaks_including(spectrum, near)}


def answers_page(found: Answers) -> page.Page:
    kept = heapq.nlargest(page.MOST_ROWS, found.best, lambda answer: answer.confidence)
    answers = {number: [*own] for number, own in groupby(found, lambda answer: answer.spectrum)}
    settings = found.settings
    tolerances = [settings.tolerance, *(run.settings.tolerance for run in found.runs)]
    tolerance = max(tolerances, key=lambda one: one.at(1000))
    rows = [
        _row(answers[best.spectrum], spectrum, tolerance)
        for best, spectrum in found.with_spectra(sorted(kept, key=lambda answer: answer.spectrum))
    ]
    series = "by" if settings.method == "ions" else settings.ion
    data = {
        "rows": sorted(rows, key=lambda row: -row["answers"][0]["confidence"]),
        "meanings": page.meanings_of(declared_columns(found)),
        "tolerance": tolerance,
        "series": series,
        "has_fasta": found.has_fasta,
    }
    weights = f" with {settings.instrument} weights" if settings.method == "ions" else ""
    how = f"By the {settings.method} method{weights}, at {settings.tolerance}"
    if any(run.settings != settings for run in found.runs):
        how = f"By the {settings.method} method, with the settings of each run"
    summary = [how, *found.summary(), *page.cut_note(len(found.best), "spectra", "confidence")]
    return page.Page("denovo", summary, data)


def compositions_page(found: Compositions) -> page.Page:
    summary = [*found.summary(), *page.cut_note(len(found), "compositions", "error")]
    if found.residue_mass <= INDEX_MASS - 10:
        index = CompositionIndex(found.residues)
    else:  # exact sums would be too many
        rounded = [t._replace(shift=t.shift + round(t.mass, 3) - t.mass) for t in found.residues]
        index = CompositionIndex(rounded, 10, found.residue_mass + 100)
        summary.append("For the plot, residues are rounded to 0.001 Da")
    bins = np.flatnonzero(index.ambiguity)
    data = {
        "rows": [
            row._asdict() | {"permutations": float(row.permutations)}
            for row in found[: page.MOST_ROWS]
        ],
        "mass": found.residue_mass,
        "resolution": index.resolution,
        "bins": bins.tolist(),
        "ambiguity": [float(f"{count:.6g}") for count in index.ambiguity[bins].tolist()],
    }
    return page.Page("compose", summary, data)
