"""The page of `identify`."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmindex.peptides.identify.error_rates import percent
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.ladder import ladder
from mmindex.peptides.peptide import Peptide
from mmindex.report import page

_HISTOGRAM_BINS = 50


def _shifted(match: Match) -> Peptide:
    """The match's peptide, with the mass shift of an open search on its residue."""
    shifts = [*match.form.shifts]
    if match.shift_site:
        shifts[match.shift_site - 1] += match.mass_shift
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


def identifications_page(found: Identifications) -> page.Page:
    kept = heapq.nsmallest(page.MOST_ROWS, found, lambda match: -match.score)
    fields = [name for name in found.columns if name in Match._fields]
    rows, spectra = list[dict[str, Any]](), dict[int, Any]()
    for match, spectrum in found.with_spectra(sorted(kept, key=lambda match: match.spectrum)):
        spectra[match.spectrum] = spectra.get(match.spectrum) or page.peaks_of(spectrum)
        own: dict[str, Any] = {
            "spectrum": match.spectrum,
            "ladder": ladder(_shifted(match)) | {"etd": match.is_etd},
        }
        if match.shift_site:
            own["mass_error_ppm"] = None
        rows.append({key: getattr(match, key) for key in fields} | own)
    best, model = found.best, found.settings.model
    q_values = [m.q_value for m in best if m.q_value is not None and not m.is_decoy]
    levels, counts = np.unique(q_values, return_counts=True)
    proteins = found.proteins() if found.has_decoys else None
    groups = [*map(vars, proteins or ())]
    data = {
        "rows": sorted(rows, key=lambda row: -row["score"]),
        "proteins": groups[: page.MOST_ROWS],
        "spectra": spectra,
        "tolerance": round(model.width * (0.5 if model.width > 0.9 else 1.5), 3),
        "score_name": "Cosine" if found.settings.is_library else "XCorr",
        "xcorr": _histogram(best, [match.xcorr for match in best]),
        "e_value": _histogram(best, [min(-np.log10(m.e_value + 1e-300), 30) for m in best]),
        "shifts": [*map(vars, found.shifts())]
        if found.settings.shifts and found.has_decoys
        else [],
        "fdr": percent(found.accepted_fdr),
        "accepted": {"q": levels.round(6).tolist(), "count": counts.cumsum().tolist()},
    }
    summary = [*found.summary(), *page.cut_note(len(found), "matches", "score")]
    summary += page.cut_note(len(groups), "groups of proteins", "score")
    summary += [note[0].upper() + note[1:] for note in proteins.notes] if proteins else []
    return page.Page("identify", summary, data)
