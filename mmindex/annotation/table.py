"""The table of `annotate`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mmindex.annotation.compound_identity import unless_placeholder
from mmindex.annotation.ranking import ANALOGUE, CONFIDENT, MATCH, NOTHING, Answered
from mmindex.errors import spectra_count
from mmindex.index.columns import further_columns
from mmindex.native import lib
from mmindex.notes import Notes
from mmindex.search.columns import query_columns
from mmindex.search.engine import Search
from mmindex.search.extra_columns import LibraryFields, query_field
from mmindex.search.hits import Hit
from mmindex.spectra.batch import Batch
from mmindex.spectra.differences import meanings
from mmindex.spectra.fields import NAME_KEYS, find_fields
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import Cells, Coded, Column, cells_of, has_value, rounded
from mmindex.tables.frame import Frame, joined, taken

if TYPE_CHECKING:
    from mmindex.report.page import Page

COLUMNS = (
    Column("query", int, "The query's place in its file, from 0"),
    Column("title", str, "The query's title", is_minor=True),
    Column("query_source", str, "The query's file", is_minor=True),
    Column("query_id", str, "Its feature id or scan, or else its place"),
    Column("query_precursor_mz", float, "Its precursor", is_minor=True),
    Column("query_retention_time", float, "In seconds", is_minor=True),
    Column("rank", int, "Among the query's compounds, from 1; analogues count anew", -1),
    Column("name", str, "The compound, as its best spectrum names it"),
    *(
        Column(key, str, "Of that spectrum", is_minor=True)
        for key in ("inchikey", "smiles", "formula", "adduct")
    ),
    Column("score", float, "Its entropy similarity"),
    Column("matched_peaks", int, "The pairs of peaks behind the score", -1),
    Column(
        "lead",
        float,
        "The score less that of the next compound, which may be higher",
        is_minor=True,
    ),
    Column("confidence", float, "The chance that the compound is right"),
    Column(
        "precursor_error_ppm", float, "The query's precursor less the compound's", is_minor=True
    ),
    Column("sid", int, "That spectrum's number in the index", -1, is_minor=True),
    Column("kind", str, "match or analogue"),
    Column(
        "precursor_delta",
        float,
        "For an analogue: the query's precursor m/z less its own",
        is_minor=True,
    ),
    Column("meaning", str, "What that difference likely is", is_minor=True),
    Column("reason", str, "Why a query has no answer"),
)
_REASONS = {
    lib.MM_EMPTY_QUERY: "it has no peaks, or none after cleaning",
    lib.MM_NO_PRECURSOR: "it has no precursor",
    0: "no spectrum of its precursor shares a peak",
    1: "no compound reaches --min-confidence, --min-score and --min-matches",
}


def _reason(queries: Batch, owner: int, hits: int) -> str:
    """Why a query has no answer. `hits` is the kernel's count for it."""
    if hits == lib.MM_NO_PRECURSOR:
        (query,) = queries.slice(owner, owner + 1)
        if width := query.field("wide isolation window"):
            return f"it has no single precursor: its isolation window is {width} Da wide"
    return _REASONS[min(hits, 1)]


def _cells(
    search: Search, part: Answered, keys: dict[Column, str], query_keys: dict[Column, str]
) -> dict[str, Cells]:
    queries, counts, answers = part
    owners = answers["owner"]
    kinds = answers["kind"]
    hits = answers["hit"]
    library = LibraryFields(search.snapshot)
    is_found, sids = kinds != NOTHING, hits["sid"].astype(np.int64)
    stored = {key: key for key in ("inchikey", "smiles", "formula", "adduct")}
    stored |= {column.name: key for column, key in keys.items()}
    records = library.records(sids[is_found], [*stored.values()])
    places = np.cumsum(is_found) * is_found
    asked = {
        "title": "title",
        **{f"query_{key}": key for key in ("id", "precursor_mz", "retention_time")},
    }
    asked |= {column.name: key for column, key in query_keys.items()}
    delta = queries.rows["precursor_mz"][owners] - hits["precursor_mz"]
    difference = np.where(kinds == ANALOGUE, delta, np.nan)
    charges = np.maximum(abs(queries.rows["charge"][owners]), 1)
    reasons = [
        _reason(queries, owner, count) if kind == NOTHING else None
        for owner, count, kind in zip(owners.tolist(), counts[owners].tolist(), kinds.tolist())
    ]

    def of_compound(key: str) -> Coded:
        values = library.cells(key, sids[is_found], records).tolist()
        known = (unless_placeholder(one) if isinstance(one, str) else one for one in values)
        return Coded([None, *known], places)

    return {
        "query": queries.rows["position"][owners].astype(np.int64),
        "query_source": Coded([queries.origin.name], np.zeros_like(owners)),
        **{name: taken(query_field(queries, key), owners) for name, key in asked.items()},
        **{name: of_compound(key) for name, key in stored.items()},
        "name": Coded([None, *find_fields(*records[1:], NAME_KEYS).tolist()], places),
        "rank": np.where(is_found, answers["rank"], -1),
        "score": np.where(is_found, rounded(hits["score"], 6), np.nan),
        "matched_peaks": np.where(is_found, hits["matched_peaks"].astype(np.int64), -1),
        "lead": np.where(is_found, rounded(answers["lead"], 6), np.nan),
        "confidence": np.where(is_found, rounded(answers["confidence"], 4), np.nan),
        "precursor_error_ppm": rounded(
            delta / np.where(kinds == MATCH, hits["precursor_mz"], np.nan) * 1e6, 2
        ),
        "sid": np.where(is_found, sids, -1),
        "kind": Coded(["match", "analogue", None], kinds.astype(np.intp)),
        "precursor_delta": rounded(difference, 6),
        "meaning": meanings(difference * charges),
        "reason": cells_of(COLUMNS[-1], reasons),
    }


class Evidence(NamedTuple):
    """Behind one row: its query's number in the whole job, that query, and the best hit."""

    number: int
    query: Spectrum
    hit: Hit | None


class Annotations(Frame):
    """What each query is: the columns of `mmindex annotate`."""

    def __init__(
        self,
        searches: Sequence[Search],
        parts: Sequence[Answered],
        fields: Sequence[str],
        query_fields: Sequence[str],
        notes: Notes,
    ) -> None:
        """`searches` are those of the matches and of the analogues."""
        query_keys = query_columns(query_fields, COLUMNS)
        keys = further_columns(fields, [*COLUMNS, *query_keys], "library_")
        made = [_cells(searches[MATCH], part, keys, query_keys) for part in parts]
        columns = (*COLUMNS, *query_keys, *keys)
        super().__init__({c: joined(c, [one[c.name] for one in made]) for c in columns})
        for whose, own in (("query", query_keys), ("answer", keys)):
            for column, key in own.items() if (self["sid"] >= 0).any() or whose == "query" else ():
                if not has_value(column, self._cells[column.name]):
                    notes.remark(f"no {whose} has the field {key!r}")
        self._notes = notes.lines()
        self._searches, self._parts = searches, parts

    def _evidence(self) -> Iterator[Evidence]:
        before = 0
        for queries, _, answers in self._parts:
            spectra = list(queries)
            for owner, kind, rank, _, _, row in answers.tolist():
                hit = (
                    None
                    if kind == NOTHING
                    else Hit(row, rank, spectra[owner], self._searches[kind])
                )
                yield Evidence(before + owner, spectra[owner], hit)
            before += len(spectra)

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.annotation.page import annotations_page

        return annotations_page(self, self._evidence())

    def summary(self) -> list[str]:
        queries = sum(len(part.queries) for part in self._parts)
        chances = self["confidence"][(self["rank"] == 1) & ~np.isnan(self["confidence"])]
        likely, sure = (int(np.count_nonzero(chances >= least)) for least in (CONFIDENT, 0.9))
        related = np.count_nonzero((self["rank"] == 1) & (self["kind"] == "analogue"))
        line = (
            f"Named {likely:,} of {spectra_count(queries)} with a confidence of {CONFIDENT} or "
            f"more, and {sure:,} with 0.9 or more"
        )
        if len(chances) > likely:
            line += f"; doubtful matches: {len(chances) - likely:,}"
        if related:
            line += f"; analogues: {related:,}"
        return [line]
