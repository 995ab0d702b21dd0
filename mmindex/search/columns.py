"""Hits as the columns of a table."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.index.columns import further_columns, records_of, stored_field
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.parallel import shared_property
from mmindex.search.engine import Search
from mmindex.search.found import Found
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS, find_fields
from mmindex.tables.columns import Cells, Coded, Column, Texts, rounded

COLUMNS = (
    Column("query", int, "The query's place in its file, from 0"),
    Column("title", str, "The query's title"),
    Column("rank", int, "The hit's place among the query's hits, from 1"),
    Column("sid", int, "The hit's number in the index"),
    Column("score", float, "From 0 to 1, or a count for shared-peaks"),
    Column("matched_peaks", int, "The pairs of peaks behind the score"),
    Column("precursor_mz", float, "The hit's precursor", is_minor=True),
    Column("precursor_delta", float, "The query's precursor m/z less the hit's", is_minor=True),
    Column("name", str, "The hit's name"),
    Column("source", str, "The file that the hit came from", is_minor=True),
    Column("position", int, "The hit's place in that file, from 0", -1, is_minor=True),
    Column("query_source", str, "The query's file", is_minor=True),
)


def columns_of(search: Search, fields: Sequence[str]) -> tuple[list[Column], dict[str, str]]:
    """The columns, and the stored field behind each further one. A name in use gets a prefix."""
    own = [c._replace(kind=int) if c.name == "score" and search.is_shared else c for c in COLUMNS]
    further = further_columns(fields, COLUMNS, "library_")
    return [*own, *further], {column.name: key for column, key in further.items()}


class HitColumns:
    """Some rows of some queries' hits. It is a `Chunk`."""

    def __init__(
        self, search: Search, queries: Batch, found: Found, rows: range, keys: dict[str, str]
    ) -> None:
        self._search, self._queries, self._keys = search, queries, keys
        self._hits, offsets = found.hits[rows.start : rows.stop], found.offsets()
        numbers = np.arange(rows.start, rows.stop)
        self.owners = offsets.searchsorted(numbers, "right") - 1
        self.ranks = numbers - offsets[self.owners] + 1
        self._sids = self._hits["sid"].astype(np.int64)
        self.met: set[str] = set()  # the further columns that had some value

    def __len__(self) -> int:
        return len(self._hits)

    @shared_property
    def _records(self) -> Records:
        snapshot = self._search.snapshot
        return records_of(snapshot.index, snapshot.stored, self._sids, [*self._keys.values()])

    def _scores(self) -> Array:
        """Six digits, which the kernel has already cut all but the tiniest to."""
        scores = self._hits["score"].astype(np.int64 if self._search.is_shared else np.float64)
        for at in np.flatnonzero(scores < 1e-4).tolist():
            scores[at] = float(f"{scores[at]:.6g}")
        return scores

    def __call__(self, column: Column) -> Cells:
        queries, hits = self._queries, self._hits
        match column.name:
            case "query":
                return queries.rows["position"][self.owners].astype(np.int64)
            case "title":
                ends = queries.text_offsets
                return find_fields(queries.text, ends[:-1], ends[1:], TITLE_KEYS).take(self.owners)
            case "query_source":
                return Coded([queries.origin.name], np.zeros(len(self), np.intp))
            case "rank":
                return self.ranks
            case "sid":
                return self._sids
            case "score":
                return self._scores()
            case "matched_peaks":
                return hits["matched_peaks"].astype(np.int64)
            case "precursor_mz":
                return hits["precursor_mz"].copy()
            case "precursor_delta":
                return rounded(queries.rows["precursor_mz"][self.owners] - hits["precursor_mz"], 6)
            case "name":
                return find_fields(*self._records[1:], NAME_KEYS)
            case "source":
                return self._search.snapshot.stored.sources(self._sids)
            case "position":
                return self._records.rows["position"].astype(np.int64)
        cells = stored_field(self._records, self._keys[column.name])
        if isinstance(cells, Texts):
            is_met = bool((cells.lengths >= 0).any())
        else:
            is_met = any(value is not None for value in cells.values)
        if is_met:
            self.met.add(column.name)
        return cells


def chunks_of(
    search: Search, queries: Batch, found: Found, keys: dict[str, str], size: int
) -> Iterator[HitColumns]:
    for start in range(0, len(found.hits), size):
        rows = range(start, min(start + size, len(found.hits)))
        yield HitColumns(search, queries, found, rows, keys)
