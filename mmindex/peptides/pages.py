"""The pages of `identify`, `denovo` and `compose`."""

import heapq
from collections.abc import Sequence
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np

from mmindex.peptides.denovo.compositions import INDEX_MASS, CompositionIndex
from mmindex.peptides.denovo.engine import Answer
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.peptide import Peptide
from mmindex.report import page

_HISTOGRAM_BINS = 50


def _ladder(peptide: Peptide) -> dict[str, Any]:
    """`prefix` has the mass before each residue, and then the mass of them all."""
    prefix = [0.0, *(mass + peptide.n_term for mass in peptide.prefix()[1:])]
    prefix[-1] += peptide.c_term
    shifts = [*peptide.shifts]
    shifts[0] += peptide.n_term
    shifts[-1] += peptide.c_term
    rounded = ([round(mass, 4) for mass in masses] for masses in (prefix, shifts))
    return {"letters": peptide.sequence, **dict(zip(("prefix", "shifts"), rounded))}


def _shifted(match: Match) -> Peptide:
    shifts = (
        own + match.mass_shift * (at == match.shift_site)
        for at, own in enumerate(match.form.shifts, 1)
    )
    return match.form._replace(shifts=tuple(shifts))


def _histogram(best: Sequence[Match], values: list[float]) -> dict[str, Any]:
    edges = np.histogram_bin_edges(values, _HISTOGRAM_BINS)
    is_decoy = np.array([match.is_decoy for match in best], bool)
    targets, decoys = (
        np.histogram(np.array(values)[own], edges)[0] for own in (~is_decoy, is_decoy)
    )
    width = edges[1] - edges[0]
    return {
        "start": edges[0],
        "width": width,
        "targets": targets.tolist(),
        "decoys": decoys.tolist(),
    }


def write_identify(found: Identifications, out: BinaryIO) -> None:
    kept = heapq.nsmallest(page.MOST_ROWS, found, lambda match: -match.score)
    rows, spectra = list[dict[str, Any]](), dict[int, Any]()
    for match, spectrum in found.with_spectra(sorted(kept, key=lambda match: match.spectrum)):
        spectra[match.spectrum] = spectra.get(match.spectrum) or page.peaks_of(spectrum)
        own: dict[str, Any] = {
            "spectrum": match.spectrum,
            "ladder": _ladder(_shifted(match)) | {"etd": match.is_etd},
        }
        own |= {"mass_error_ppm": None} if match.shift_site else {}
        rows.append({key: getattr(match, key) for key in found.columns} | own)
    best, model = found.best, found.settings.model
    q_values = [m.q_value for m in best if m.q_value is not None and not m.is_decoy]
    levels, counts = np.unique(q_values, return_counts=True)
    groups = [*map(vars, found.proteins())] if found.has_decoys else []
    data = {
        "rows": sorted(rows, key=lambda row: -row["score"]),
        "proteins": groups[: page.MOST_ROWS],
        "spectra": spectra,
        "tolerance": round(model.width * (0.5 if model.width > 0.9 else 1.5), 3),
        "xcorr": _histogram(best, [match.xcorr for match in best]),
        "e_value": _histogram(best, [min(-np.log10(m.e_value + 1e-300), 30) for m in best]),
        "shifts": [*map(vars, found.shifts())]
        if found.settings.shifts and found.has_decoys
        else [],
        "accepted": {"q": levels.round(6).tolist(), "count": counts.cumsum().tolist()},
    }
    summary = [*found.summary(), *page.cut_note(len(found), "matches", "score")]
    summary += page.cut_note(len(groups), "groups of proteins", "score")
    page.write_page(out, "identify", summary, data)


def _answer(answer: Answer) -> dict[str, Any]:
    return dict(zip(Answer._fields[:-2], answer)) | {"ladder": _ladder(answer.form)}


def write_denovo(found: Answers, out: BinaryIO) -> None:
    kept = heapq.nlargest(page.MOST_ROWS, found.best, lambda answer: answer.confidence)
    answers = {number: [*own] for number, own in groupby(found, lambda answer: answer.spectrum)}
    rows: list[dict[str, Any]] = [
        {"answers": [*map(_answer, answers[best.spectrum])], "peaks": page.peaks_of(spectrum)}
        for best, spectrum in found.with_spectra(sorted(kept, key=lambda answer: answer.spectrum))
    ]
    settings = found.settings
    series = "by" if settings.method == "ions" else settings.ion
    data = {
        "rows": sorted(rows, key=lambda row: -row["answers"][0]["confidence"]),
        "tolerance": settings.tolerance,
        "series": series,
        "has_fasta": found.has_fasta,
    }
    weights = f" with {settings.instrument} weights" * (settings.method == "ions")
    how = f"By the {settings.method} method{weights}, at {settings.tolerance}"
    summary = [how, *found.summary(), *page.cut_note(len(found.best), "spectra", "confidence")]
    page.write_page(out, "denovo", summary, data)


def write_compose(found: Compositions, out: BinaryIO) -> None:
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
    page.write_page(out, "compose", summary, data)
