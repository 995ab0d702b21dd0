"""Hits as the columns of a table."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.index.columns import PARSED, further_columns
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.parallel import shared_property
from mmindex.search.engine import Search
from mmindex.search.extra_columns import LibraryFields, query_field
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS, find_fields
from mmindex.tables.columns import Cells, Coded, Column, has_value, rounded
from mmindex.tables.frame import taken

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


GROUP_COLUMNS = (
    Column("group", str, "With --per: the file, or the value, whose best hit this is"),
    Column("hits", int, "With --per: the query's hits in that group"),
)


class Layout:
    """The columns of one search's table.

    Attributes:
        keys, query_keys: the field of the hit, or of the query, behind each further column.
        per: what the hits are grouped by, if they are.
    """

    per: str | None = None

    def __init__(
        self,
        search: Search,
        library: LibraryFields,
        fields: Sequence[str] = (),
        query_fields: Sequence[str] = (),
        per: str | None = None,
    ) -> None:
        self.search, self.library, self.per = search, library, per
        own = [
            c._replace(kind=int) if c.name == "score" and search.is_shared else c for c in COLUMNS
        ]
        if per:
            own += GROUP_COLUMNS
        of_query = query_columns(query_fields, own)
        further = further_columns(fields, [*own, *of_query], "library_")
        self.columns = [*own, *of_query, *further]
        self.keys, self.query_keys = (
            {c.name: key for c, key in one.items()} for one in (further, of_query)
        )


def query_columns(fields: Sequence[str], taken: Sequence[Column]) -> dict[Column, str]:
    kinds = {**dict.fromkeys(PARSED, object), "precursor_mz": float, "retention_time": float}
    made = {Column(f"query_{key}", kinds.get(key, str), "Of the query"): key for key in fields}
    return {c: key for c, key in made.items() if c.name not in {one.name for one in taken}}


class HitColumns:
    """Some rows of some queries' hits. It is a `Chunk`."""

    def __init__(self, layout: Layout, queries: Batch, found: Found, rows: range) -> None:
        self._layout, self._search, self._queries = layout, layout.search, queries
        self._hits, offsets = found.hits[rows.start : rows.stop], found.offsets()
        self._groups, self._rows = found.groups, slice(rows.start, rows.stop)
        numbers = np.arange(rows.start, rows.stop)
        self.owners = offsets.searchsorted(numbers, "right") - 1
        self.ranks = numbers - offsets[self.owners] + 1
        self._sids = self._hits["sid"].astype(np.int64)
        self.met: set[str] = set()  # the further columns that had some value

    def __len__(self) -> int:
        return len(self._hits)

    @shared_property
    def _records(self) -> Records:
        return self._layout.library.records(self._sids, [*self._layout.keys.values()])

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
            case "group" | "hits" if self._groups and column in GROUP_COLUMNS:
                own = self._groups.sizes if column.name == "hits" else self._groups.names
                return taken(own, self._rows)
        layout = self._layout
        if column.name in layout.query_keys:
            cells = taken(query_field(queries, layout.query_keys[column.name]), self.owners)
        else:
            cells = layout.library.cells(layout.keys[column.name], self._sids, self._records)
        if has_value(column, cells):
            self.met.add(column.name)
        return cells


def chunks_of(layout: Layout, queries: Batch, found: Found, size: int) -> Iterator[HitColumns]:
    for start in range(0, len(found.hits), size):
        yield HitColumns(layout, queries, found, range(start, min(start + size, len(found.hits))))
