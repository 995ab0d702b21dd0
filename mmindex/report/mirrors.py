"""Spectra, pairs of peaks and structures, as the data of mirror plots."""

import base64
import contextlib
import functools
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from mmindex.errors import extra_needed
from mmindex.native import Array
from mmindex.report import page
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.spectrum import Spectrum

_LONGEST_FIELD = 2000
_MERGED_DALTONS = 0.03
_MOST_STRUCTURES, _LONGEST_SMILES = 1000, 600


def _raw_peaks(spectrum: Spectrum, cleaned: Sequence[float]) -> Array:
    """For each cleaned peak, the highest one that was merged into it, or else the nearest."""
    distances = np.abs(spectrum.mz - np.array(cleaned)[:, None])
    merits = np.where(distances <= _MERGED_DALTONS, spectrum.intensity, -distances)
    return np.asarray(merits.argmax(1))


def _fields(spectrum: Spectrum) -> list[tuple[str, str]]:
    return [
        (key, value[:_LONGEST_FIELD] + "…" * (len(value) > _LONGEST_FIELD))
        for key, value in spectrum.metadata.items()
    ]


@functools.cache
def _rdkit() -> Any:
    """None if it is not installed."""
    with contextlib.suppress(ImportError):
        return [
            import_module(f"rdkit.{name}") for name in ("Chem", "Chem.Draw.rdMolDraw2D", "rdBase")
        ]
    return None


@functools.lru_cache(256)
def _drawing(smiles: str) -> str | None:
    """An address for an image, which unlike inline SVG can run nothing."""
    if not _rdkit() or len(smiles) > _LONGEST_SMILES:
        return None
    chem, draw, base = _rdkit()
    with base.BlockLogs(), contextlib.suppress(RuntimeError, ValueError):
        if molecule := chem.MolFromSmiles(smiles):
            canvas = draw.MolDraw2DSVG(260, 200)
            draw.PrepareAndDrawMolecule(canvas, molecule)
            canvas.FinishDrawing()
            return (
                "data:image/svg+xml;base64,"
                + base64.b64encode(canvas.GetDrawingText().encode()).decode()
            )
    return None


class Mirrors:
    """A page's spectra, each once, with every peak that some pair needs."""

    def __init__(self) -> None:
        self._known: dict[object, tuple[int, Spectrum, set[int], float]] = {}

    def add(
        self, key: object, spectrum: Spectrum, matched: Sequence[float] = (), limit: float = MAX_MZ
    ) -> tuple[int, list[float]]:
        """The spectrum's number, and the m/z at which the matched peaks are drawn.

        A tall precursor peak above `limit`, which cleaning drops, must not flatten the others.
        """
        number, _, needed, _ = self._known.setdefault(
            key, (len(self._known), spectrum, set(), limit)
        )
        peaks = _raw_peaks(spectrum, matched) if matched else np.empty(0, int)
        needed.update(peaks.tolist())
        return number, spectrum.mz[peaks].astype(float).round(4).tolist()

    def data(self) -> dict[str, Any]:
        spectra, numbers = [], dict[str, int]()
        for _, one, needed, limit in self._known.values():
            peaks = page.peaks_of(one, page.shown_peaks(one, np.array([*needed], int)), limit)
            smiles = one.field("smiles") if len(numbers) < _MOST_STRUCTURES else None
            structure = numbers.setdefault(smiles, len(numbers)) if smiles else None
            spectra.append(
                peaks
                | {
                    "limit": limit,
                    "precursor": one.precursor_mz,
                    "fields": _fields(one),
                    "structure": structure,
                }
            )
        hint = extra_needed("Drawing the structure", "structures")
        return {
            "spectra": spectra,
            "structures": [*map(_drawing, numbers)],
            "structure_hint": hint if numbers and not _rdkit() else None,
        }
