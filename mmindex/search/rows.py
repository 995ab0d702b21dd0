"""Hits as rows of a table."""

from collections.abc import Iterator, Sequence

from mmindex.search.hits import Hit
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables import Cell

COLUMNS = (
    *("query", "title", "rank", "sid", "score", "matched_peaks", "precursor_mz"),
    *("precursor_delta", "name", "source", "position", "query_source"),
)
_FACTS = ("charge", "polarity", "retention_time", "ms_level")


def columns(fields: Sequence[str]) -> list[str]:
    """A stored field whose name is taken, such as title, gets a prefix."""
    return [*COLUMNS, *(f"library_{field}" if field in COLUMNS else field for field in fields)]


def _field(spectrum: Spectrum | None, key: str) -> Cell:
    if spectrum is None:
        return None
    fact: Cell = getattr(spectrum, key) if key in (*_FACTS, "title") else None
    return spectrum.field(key) if fact is None else fact


def rows(
    query: Spectrum, hits: Sequence[Hit], fields: Sequence[str], whole: bool
) -> Iterator[list[Cell]]:
    """`whole` says that the scores are counts."""
    title = query.title
    for rank, hit in enumerate(hits, 1):
        score = int(hit.score) if whole else float(f"{hit.score:.6g}")
        yield [
            *(query.position, title, rank, hit.sid, score, hit.matched_peaks, hit.precursor_mz),
            *(hit.precursor_delta, hit.name, hit.source, hit.position, query.source),
            *(_field(hit.spectrum, key) for key in fields),
        ]
