"""The page of `identify`."""

import heapq
from collections.abc import Iterable, Sequence
from itertools import groupby, zip_longest
from typing import Any

import numpy as np

from mmindex.peptides.identify.error_rates import percent
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.shifts import shifts_with_matches
from mmindex.peptides.ladder import ladder, peaks_near_ions
from mmindex.peptides.peptide import Peptide
from mmindex.report import page
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns

_HISTOGRAM_BINS = 50
_LOOSE_FDR = 0.05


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


def _tolerance(found: Identifications, match: Match) -> float:
    """In Da, for marking ions. Each run may have its own."""
    width = found.run_settings.get(match.source, found.settings).model.width
    return round(width * (0.5 if width > 0.9 else 1.5), 3)


def _row(found: Identifications, match: Match) -> dict[str, Any]:
    row = {name: getattr(match, name) for name in found.columns if name in Match._fields}
    row |= zip_longest(found.description.reporters, match.reporters)
    if match.shift_site:
        row["mass_error_ppm"] = None
    drawn = ladder(_shifted(match)) | {"etd": match.is_etd, "tolerance": _tolerance(found, match)}
    return row | {"spectrum": match.spectrum, "ladder": drawn}


def _rows_and_spectra(found: Identifications) -> tuple[list[dict[str, Any]], dict[int, Any]]:
    """The best matches, and their spectra with every peak that may be an ion of one of them."""
    kept = heapq.nsmallest(page.MOST_ROWS, found, lambda match: -match.score)
    paired = found.with_spectra(sorted(kept, key=lambda match: match.spectrum))
    rows, spectra = [], {}
    for number, group in groupby(paired, lambda pair: pair[0].spectrum):
        matches, (spectrum, *_) = zip(*group)
        own = [_row(found, match) for match in matches]
        ladders = [row["ladder"] for row in own]
        near = [peaks_near_ions(spectrum.mz, one, one["tolerance"]) for one in ladders]
        spectra[number] = page.peaks_including(spectrum, near)
        rows += own
    return sorted(rows, key=lambda row: -row["score"]), spectra


def _linked(
    key: str, table: Frame, members: Iterable[Sequence[Match]], rows: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """The table's rows, numbered under `key`. The rows of their matches get the same number."""
    numbers = {match.spectrum: at for at, own in enumerate(members, 1) for match in own}
    for row in rows:
        row[key] = numbers.get(row["spectrum"]) if row["rank"] == 1 else None
    return [vars(row) | {key: at} for at, row in enumerate(table[: page.MOST_ROWS], 1)]


def _protein_columns(proteins: Frame, reporters: Sequence[str]) -> list[tuple[str, int | None]]:
    """All of them. The sums of reporter ions are large, and need no decimals."""
    shown = page.shown_columns(declared_columns(proteins), proteins.columns)
    return [(name, 0 if name in reporters else decimals) for name, decimals in shown]


def _mass_errors(found: Identifications) -> dict[str, Any]:
    """Of the accepted matches without a shift. A run with none makes do with poorer matches."""
    rates = (found.accepted_fdr, _LOOSE_FDR) if found.has_decoys else ()
    rate = next(filter(found.accepted, rates), None)
    accepted = [] if rate is None else found.accepted(rate)
    matches = [m for m in accepted or found.best if not m.is_decoy and not m.shift_site]
    has_times = all(match.retention_time is not None for match in matches)
    runs: dict[str | None, list[tuple[float, float]]] = {}
    for match in matches:
        time = round((match.retention_time or 0) / 60, 3) if has_times else match.spectrum
        runs.setdefault(match.source, []).append((time, round(match.mass_error_ppm, 2)))
    return {
        "runs": [{"source": source, "points": sorted(own)} for source, own in runs.items()],
        "has_times": has_times,
        "fdr": None if rate is None else percent(rate),
    }


def identifications_page(found: Identifications) -> page.Page:
    rows, spectra = _rows_and_spectra(found)
    best = found.best
    q_values = [m.q_value for m in best if m.q_value is not None and not m.is_decoy]
    levels, counts = np.unique(q_values, return_counts=True)
    data = {
        "rows": rows,
        "columns": found.columns,
        "meanings": page.meanings_of(declared_columns(found)),
        "proteins": [],
        "shifts": [],
        "spectra": spectra,
        "score_name": "Cosine" if found.settings.is_library else "XCorr",
        "xcorr": _histogram(best, [match.xcorr for match in best]),
        "e_value": _histogram(best, [min(-np.log10(m.e_value + 1e-300), 30) for m in best]),
        "mass_errors": _mass_errors(found),
        "fdr": percent(found.accepted_fdr),
        "accepted_fdr": found.accepted_fdr,
        "accepted": {"q": levels.round(6).tolist(), "count": counts.cumsum().tolist()},
    }
    summary = [*found.summary(), *page.cut_note(len(found), "matches", "score")]
    if found.has_decoys:
        proteins, members = found.proteins(), (one.matches for one in found.protein_groups())
        data["proteins"] = _linked("protein_group", proteins, members, rows)
        data["protein_columns"] = _protein_columns(proteins, found.description.reporters)
        data["protein_meanings"] = page.meanings_of(declared_columns(proteins))
        is_accepted = ~proteins["is_decoy"] & (proteins["q_value"] <= found.accepted_fdr)
        if is_accepted.any():
            summary.insert(1, f"Proteins at {data['fdr']} FDR: {np.count_nonzero(is_accepted):,}")
        summary += page.cut_note(len(proteins), "groups of proteins", "score")
        summary += [note[0].upper() + note[1:] for note in proteins.notes]
    if found.has_decoys and found.settings.shifts:
        shifts, shifted = shifts_with_matches(found.accepted(found.accepted_fdr))
        data["shifts"] = _linked("shift_group", shifts, shifted, rows)
        summary += page.cut_note(len(shifts), "mass shifts", "their number of spectra")
    return page.Page("identify", summary, data)
