"""The page of a library search."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from mmindex.errors import plural
from mmindex.native import Array
from mmindex.report import page
from mmindex.search.hits import Hit
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.spectrum import Spectrum

_LONGEST_FIELD = 2000
_MERGED_DALTONS = 0.03


def _raw_peaks(spectrum: Spectrum, cleaned: Sequence[float]) -> Array:
    """For each cleaned peak, the highest one that was merged into it, or else the nearest."""
    distances = np.abs(spectrum.mz - np.array(cleaned)[:, None])
    merits = np.where(distances <= _MERGED_DALTONS, spectrum.intensity, -distances)
    return np.asarray(merits.argmax(1))


class _Spectra:
    """The page's spectra, each once, with every peak that some pair needs."""

    def __init__(self) -> None:
        self._known: dict[object, tuple[int, Spectrum, set[int]]] = {}

    def add(
        self, key: object, spectrum: Spectrum, matched: Sequence[float]
    ) -> tuple[int, list[float]]:
        """The spectrum's number, and the m/z at which the matched peaks are drawn."""
        number, _, needed = self._known.setdefault(key, (len(self._known), spectrum, set()))
        peaks = _raw_peaks(spectrum, matched)
        needed.update(peaks.tolist())
        return number, spectrum.mz[peaks].astype(float).round(4).tolist()

    def data(self, margin: float | None) -> Iterator[dict[str, Any]]:
        """A tall precursor peak, which cleaning drops, must not flatten the others."""
        for _, one, needed in self._known.values():
            limit = MAX_MZ if margin is None or not one.precursor_mz else one.precursor_mz - margin
            peaks = page.peaks_of(one, page.shown_peaks(one, np.array([*needed], int)), limit)
            yield peaks | {"limit": limit, "precursor": one.precursor_mz, "fields": _fields(one)}


def _fields(spectrum: Spectrum) -> list[tuple[str, str]]:
    return [
        (key, value[:_LONGEST_FIELD] + "…" * (len(value) > _LONGEST_FIELD))
        for key, value in spectrum.metadata.items()
    ]


class SearchReport:
    """Takes each query's hits in turn, and holds only the best."""

    def __init__(self) -> None:
        self._best: list[tuple[float, int, int, int, Hit]] = []
        self._queries = self._answered = self._hits = 0

    def add(self, hits: Sequence[Hit]) -> None:
        for rank, hit in enumerate(hits[: page.MOST_ROWS], 1):
            keep = heapq.heappush if len(self._best) < page.MOST_ROWS else heapq.heappushpop
            place = self._queries if hit.query.position is None else hit.query.position
            keep(self._best, (hit.score, -self._queries, -rank, place, hit))
        self._queries += 1
        self._answered += bool(hits)
        self._hits += len(hits)

    def write(self, out: BinaryIO, summary: Sequence[str] = ()) -> None:
        spectra, rows = _Spectra(), []
        for *_, rank, place, hit in sorted(self._best, key=lambda e: e[1:3], reverse=True):
            pairs = sorted(hit.pairs, key=lambda pair: -pair.share)[: page.MOST_PEAKS]
            above, upper = spectra.add(id(hit.query), hit.query, [p.query_mz for p in pairs])
            below, lower = None, [0.0] * len(pairs)
            if hit.spectrum:
                below, lower = spectra.add(
                    (hit.source, hit.sid), hit.spectrum, [p.mz or 0 for p in pairs]
                )
            rows.append(
                {
                    "query": place,
                    "title": hit.query.title,
                    "rank": -rank,
                    "sid": hit.sid,
                    "score": hit.score,
                    "matched_peaks": hit.matched_peaks,
                    "name": hit.name,
                    "precursor_mz": hit.precursor_mz,
                    "precursor_delta": hit.precursor_delta,
                    "source": hit.source,
                    "position": hit.position,
                    "above": above,
                    "below": below,
                    "pairs": [
                        (a, b, round(p.share, 4), +p.shifted)
                        for a, b, p in zip(upper, lower, pairs)
                    ],
                }
            )
        queries = plural(self._queries, "query", "queries")
        counts = f"{plural(self._hits, 'hit')} for {self._answered:,} of {queries}"
        summary = [*summary, counts, *page.cut_note(self._hits, "hits", "score")]
        margin = self._best[0][-1].precursor_margin if self._best else None
        page.write_page(out, "search", summary, {"rows": rows, "spectra": [*spectra.data(margin)]})
