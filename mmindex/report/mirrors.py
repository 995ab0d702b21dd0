"""Spectra, pairs of peaks and structures, as the data of mirror plots."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import extra_needed
from mmindex.native import Array
from mmindex.report import page, structures
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.spectrum import Spectrum

_LONGEST_FIELD = 2000
_FLOAT32_ERROR = 2e-7


def _merged_into(spectrum: Spectrum, centre: float, width: float, limit: float) -> int | None:
    """The peak that took in its neighbours, to make the cleaned peak at `centre`.

    As in cleaning, the highest peak goes first, and a peak that was taken in takes no others.
    """
    near = np.flatnonzero((abs(spectrum.mz - centre) <= 3 * width) & (spectrum.mz <= limit))
    kept: dict[int, float] = {}
    for at in near[np.argsort(-spectrum.intensity[near], kind="stable")].tolist():
        mz = spectrum.mz.item(at)
        if all(abs(mz - other) > width for other in kept.values()):
            kept[at] = mz
    return min(kept, key=lambda at: abs(kept[at] - centre), default=None)


def _raw_peaks(spectrum: Spectrum, matched: Sequence[float], width: float, limit: float) -> Array:
    """The peak at each m/z. Where cleaning merged several peaks, it is the highest of them."""
    order, wanted = np.argsort(spectrum.mz, kind="stable"), np.array(matched, float)
    mz = spectrum.mz[order].astype(float)
    peaks = order[np.searchsorted((mz[:-1] + mz[1:]) / 2, wanted)]
    is_moved = abs(spectrum.mz[peaks] - wanted) > wanted * _FLOAT32_ERROR
    for at in np.flatnonzero(is_moved).tolist() if width else ():
        if (highest := _merged_into(spectrum, matched[at], width, limit)) is not None:
            peaks[at] = highest
    return np.asarray(peaks)


def _shortened(value: str) -> str:
    if len(value) <= _LONGEST_FIELD:
        return value
    return f"{value[:_LONGEST_FIELD]}… (the first {_LONGEST_FIELD:,} of {len(value):,} characters)"


class _Known(NamedTuple):
    number: int
    spectrum: Spectrum
    needed: set[int]
    limit: float


class Mirrors:
    """A page's spectra and structures, each once, with every peak that some pair needs."""

    def __init__(self) -> None:
        self._known: dict[object, _Known] = {}
        self._structures: dict[str, int] = {}

    def add(
        self,
        key: object,
        spectrum: Spectrum,
        matched: Sequence[float] = (),
        limit: float = MAX_MZ,
        merge_width: float = 0,
    ) -> tuple[int, list[float]]:
        """The spectrum's number, and the m/z at which the matched peaks are drawn.

        A tall precursor peak above `limit`, which cleaning drops, must not flatten the others.
        `merge_width` is that of the cleaning that made the matched peaks, if any did.
        """
        known = self._known.setdefault(key, _Known(len(self._known), spectrum, set(), limit))
        peaks = _raw_peaks(spectrum, matched, merge_width, limit) if matched else np.empty(0, int)
        known.needed.update(peaks.tolist())
        return known.number, spectrum.mz[peaks].astype(float).round(4).tolist()

    def structure(self, smiles: str | None) -> int | None:
        """Its number among the page's structures."""
        return self._structures.setdefault(smiles, len(self._structures)) if smiles else None

    def _spectrum(self, known: _Known) -> dict[str, Any]:
        spectrum = known.spectrum
        shown = page.shown_peaks(spectrum, np.array([*known.needed], int))
        return page.peaks_of(spectrum, shown, known.limit) | {
            "known": page.known_fields(spectrum),
            "limit": known.limit,
            "precursor": spectrum.precursor_mz,
            "fields": [(key, _shortened(value)) for key, value in spectrum.metadata.items()],
            "structure": self.structure(spectrum.field("smiles")),
        }

    def data(self) -> dict[str, Any]:
        spectra = [*map(self._spectrum, self._known.values())]
        hint = extra_needed("Drawing the structure", "structures")
        return {
            "spectra": spectra,
            "structures": [*map(structures.drawing, self._structures)],
            "structure_hint": hint if self._structures and not structures.rdkit() else None,
        }
