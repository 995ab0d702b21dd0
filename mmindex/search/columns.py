"""Hits as the columns of a table."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.parallel import shared_property
from mmindex.search.engine import Search
from mmindex.search.found import Found
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS, find_fields, rules_for
from mmindex.spectra.rows import POLARITY_NAMES, unknown_rows, unpack_charges
from mmindex.tables.columns import Cells, Coded, Column, Texts, as_list, rounded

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
_NAMES = {column.name for column in COLUMNS}
_PARSED = ("charge", "retention_time", "ms_level")  # the text is shown if it was not understood


def columns_of(search: Search, fields: Sequence[str]) -> tuple[list[Column], dict[str, str]]:
    """The columns, and the stored field behind each further one. A name in use gets a prefix."""
    keys = {f"library_{field}" if field in _NAMES else field: field for field in fields}
    own = [c._replace(kind=int) if c.name == "score" and search.is_shared else c for c in COLUMNS]
    further = [Column(n, object if key in _PARSED else str, "Stored") for n, key in keys.items()]
    return own + further, keys


def _parsed(rows: Array, key: str) -> Coded:
    """One of the numbers that are known of spectra, with None where it is unknown."""
    if key == "charge":
        packed = rows["more_charges"].astype(np.int64) << 16 | rows["charge"].view(np.uint16)
        _, firsts, codes = np.unique(packed, return_index=True, return_inverse=True)
        every = [unpack_charges(*one) for one in rows[["charge", "more_charges"]][firsts].tolist()]
        return Coded([one if len(one) > 1 else one[0] if one else None for one in every], codes)
    values, codes = np.unique(rows[key], return_inverse=True)
    if key == "polarity":
        return Coded([POLARITY_NAMES.get(sign) for sign in values.tolist()], codes)
    return Coded(as_list(Column(key, int, "", 0 if key == "ms_level" else None), values), codes)


def stored_field(records: Records, key: str) -> Texts | Coded:
    """A field of some spectra, by any spelling of its name."""
    keys = TITLE_KEYS if key == "title" else rules_for(key)
    texts = find_fields(records.text, records.starts, records.stops, keys)
    if key not in (*_PARSED, "polarity"):
        return texts
    values, codes = _parsed(records.rows, key)
    is_unknown = np.array([value is None for value in values], bool)[codes]
    unread = np.flatnonzero(is_unknown & (texts.lengths >= 0))
    codes[unread] = np.arange(len(unread)) + len(values)
    return Coded([*values, *texts.take(unread).tolist()], codes)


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
        if self._search.snapshot.index.settings.searchable:
            return self._search.snapshot.stored.records(self._sids)
        rows, nowhere = unknown_rows(len(self)), np.zeros(len(self), np.int64)
        rows["position"] = (1 << 64) - 1
        return Records(rows, np.empty(1, np.uint8), nowhere, nowhere)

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
