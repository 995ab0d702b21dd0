"""Accepted matches as a spectral library: one consensus spectrum for each peptide and charge."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from mmindex.native import Array
from mmindex.networks.merging import merged_peaks
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.engine import ion_mobility
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.settings import fragment_tolerance
from mmindex.spectra.batch import batch_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import Tolerance

if TYPE_CHECKING:
    from mmindex.peptides.identify.results import Identifications

_MOST_REPLICATES = 100  # the best of a peptide's spectra are merged
_HELD_SPECTRA = 50_000  # are in memory at once


def _replicates(matches: Iterable[Match]) -> list[list[Match]]:
    """Those of each peptide and charge, best first.

    Spectra of electron transfer have other ions, so they count only where there are no others.
    """
    groups: dict[tuple[str, int], list[Match]] = {}
    for match in matches:
        groups.setdefault((match.peptide, match.charge), []).append(match)
    for group in groups.values():
        group.sort(key=lambda match: (match.is_etd, -match.score))
        group[:] = [match for match in group if match.is_etd == group[0].is_etd][:_MOST_REPLICATES]
    return list(groups.values())


def _portions(groups: list[list[Match]]) -> Iterator[list[list[Match]]]:
    portion, held = [], 0
    for group in groups:
        portion.append(group)
        held += len(group)
        if held >= _HELD_SPECTRA:
            yield portion
            portion, held = [], 0
    if portion:
        yield portion


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None and math.isfinite(value)]
    return round(statistics.median(known), 6) if known else None


def _entry(
    matches: list[Match], spectra: Sequence[Spectrum], mz: Array, intensity: Array
) -> Spectrum:
    """At the peptide's calculated m/z. The scores and the origin are those of the best match."""
    best = matches[0]
    fields = {
        "Name": f"{best.peptide}/{best.charge}",
        "Peptide": best.peptide,
        "Proteins": best.proteins,
        "XCorr": best.xcorr,
        "E_value": best.e_value,
        "Q_value": best.q_value,
        "Observed_mz": best.precursor_mz,
        "Source": best.source or "",
        "Spectrum": best.title or best.query,
        "Replicates": len(matches),
    }
    if (mobility := _median(map(ion_mobility, spectra))) is not None:
        fields["Ion_mobility"] = mobility
    if best.is_etd:
        fields["Activation"] = "ETD"
    if not len(mz):  # the replicates share no peak
        mz, intensity = spectra[0].mz, spectra[0].intensity
    return Spectrum(
        *(mz, intensity, round(best.mass / best.charge + PROTON, 5), best.charge),
        polarity="positive",
        retention_time=_median(spectrum.retention_time for spectrum in spectra),
        metadata=fields,
    )


def _merged(
    groups: list[list[Match]], spectrum_of: dict[int, Spectrum], tolerance: float
) -> Iterator[Spectrum]:
    spectra = [[spectrum_of[match.spectrum] for match in group] for group in groups]
    sizes = np.array([len(group) for group in groups])
    members = batch_of(list(chain.from_iterable(spectra)), 0)
    owners = np.repeat(np.arange(len(groups)), sizes)
    offsets, mz, intensity = merged_peaks(members, owners, sizes, Tolerance(tolerance, 0))
    for group, own, (start, stop) in zip(groups, spectra, pairwise(offsets.tolist())):
        yield _entry(group, own, mz[start:stop], intensity[start:stop])


def consensus_entries(found: "Identifications", fdr: float) -> Iterator[Spectrum]:
    """Matches with a mass shift are left out, since their peptide is not known in full."""

    def tolerance_of(group: list[Match]) -> float:
        """The widest among its runs. It keeps isotope peaks apart."""
        runs = (found.run_settings.get(match.source, found.settings) for match in group)
        return max(map(fragment_tolerance, runs))

    accepted = (match for match in found.accepted(fdr) if not match.shift_site)
    for portion in _portions(_replicates(accepted)):
        in_order = sorted(chain.from_iterable(portion), key=lambda match: match.spectrum)
        spectrum_of = {match.spectrum: spectrum for match, spectrum in found.with_spectra(in_order)}
        by_tolerance: dict[float, list[list[Match]]] = {}
        for group in portion:
            by_tolerance.setdefault(tolerance_of(group), []).append(group)
        for tolerance, groups in by_tolerance.items():
            yield from _merged(groups, spectrum_of, tolerance)
