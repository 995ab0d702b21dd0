"""The table of `annotate`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from mmindex import files
from mmindex.annotation.compound_identity import unless_placeholder
from mmindex.annotation.ei.cosine import EiHit
from mmindex.annotation.options import USUAL_FDR
from mmindex.annotation.ranking import (
    ABOVE_FDR,
    ANALOGUE,
    EI_UNCALIBRATED,
    FILTERED_OUT,
    MATCH,
    NO_SHARED_EI_PEAK,
    NO_SHARED_PEAK,
    NOTHING,
    NOTHING_AT_MASS,
    OUTSIDE_RI,
    Answered,
    is_ei_match,
)
from mmindex.errors import spectra_count
from mmindex.index.columns import further_columns
from mmindex.native import Array, lib
from mmindex.notes import Notes
from mmindex.search.columns import query_columns
from mmindex.search.engine import Search
from mmindex.search.extra_columns import LibraryFields, query_field
from mmindex.search.hits import Hit
from mmindex.spectra.batch import Batch
from mmindex.spectra.differences import meanings_against
from mmindex.spectra.fields import NAME_KEYS, find_fields
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import Cells, Coded, Column, has_value, rounded
from mmindex.tables.frame import Frame, cells_by_column, joined, taken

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
    Column("score", float, "Its entropy similarity, or for EI its mass-weighted cosine"),
    Column("matched_peaks", int, "The pairs of peaks behind the score", -1),
    Column(
        "lead",
        float,
        "The score less that of the next compound, which may be higher",
        is_minor=True,
    ),
    Column(
        "confidence",
        float,
        "The chance that it is this very structure, and no isomer. It can be too high where the "
        "library lacks most of a sample's compounds",
    ),
    Column(
        "precursor_error_ppm",
        float,
        "The query's precursor less the compound's, before the run's offset is corrected",
        is_minor=True,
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
    Column(
        "q_value",
        float,
        "The false discovery rate of the formula, so the name may be that of an isomer. It needs "
        "exact precursors, and takes an in-source fragment for a molecule",
    ),
    Column(
        "level",
        int,
        "1 for your own standard at its time, which an isomer may share; 2 if the compound has a "
        "chance of 0.9 or more; 3 if only its formula has",
        -1,
    ),
    Column(
        "isomers", str, "The library's isomers that the spectrum does not rule out", is_minor=True
    ),
    Column("library", str, "The index that the answer is from", is_minor=True),
    Column(
        "rt_error", float, "The query's retention time less that of its standard", is_minor=True
    ),
    Column("reverse_score", float, "For EI: the score without the query's peaks that it lacks"),
    Column("ri_error", float, "For EI: the query's retention index less its own"),
)
CANDIDATE = Column("candidate", str, "A name that is not sure enough to be an answer")
_OF_STRUCTURE = ("inchikey", "smiles", "formula", "adduct", "isomers")
_OF_EI = ("reverse_score", "ri_error")
_UNSURE = "no match is sure enough"
_HIGH_EI_SCORE = 0.8
_REASONS = {
    lib.MM_EMPTY_QUERY: "it has no peaks, or none after cleaning",
    lib.MM_NO_PRECURSOR: "it has no precursor",
    NOTHING_AT_MASS: "the library has nothing at this precursor mass",
    NO_SHARED_PEAK: "no spectrum of its precursor shares a peak",
    FILTERED_OUT: "no compound reaches --min-confidence, --min-score and --min-matches",
    ABOVE_FDR: "no compound has a q-value within --fdr",
    NO_SHARED_EI_PEAK: "no EI spectrum shares a peak",
    OUTSIDE_RI: "no EI spectrum that shares a peak is within --ri-tolerance",
    EI_UNCALIBRATED: "EI matches have no q-value or confidence for --fdr and --min-confidence",
}


def _reason(queries: Batch, owner: int, code: int) -> str:
    """Why a query has no answer."""
    if code == lib.MM_NO_PRECURSOR:
        (query,) = queries.slice(owner, owner + 1)
        if width := query.field("wide isolation window"):
            return f"it has no single precursor: its isolation window is {width} Da wide"
    return _REASONS[code]


def entry_values(search: Search, sids: Array, keys: Sequence[str]) -> dict[str, list[Any]]:
    """The name and these fields of some library entries. A field such as N/A becomes None."""
    library = LibraryFields(search.snapshot)
    records = library.records(sids, keys)
    values = {"name": find_fields(*records[1:], NAME_KEYS).tolist()}
    for key in set(keys) - {"name"}:
        said = library.cells(key, sids, records).tolist()
        values[key] = [unless_placeholder(one) if isinstance(one, str) else one for one in said]
    return values


def _library_cells(
    searches: Sequence[Search], answers: Array, keys: dict[str, str]
) -> dict[str, Cells]:
    """Of each answer's library entry. `keys` has the field that each column shows."""
    columns = {name: np.full(len(answers), None) for name in keys}
    for number in np.unique(answers["search"][answers["kind"] != NOTHING]).tolist():
        rows = np.flatnonzero((answers["search"] == number) & (answers["kind"] != NOTHING))
        sids = answers["hit"]["sid"][rows].astype(np.int64)
        values = entry_values(searches[number], sids, [*keys.values()])
        for name, key in keys.items():
            columns[name][rows] = np.fromiter(values[key], object, len(rows))
    has_borrowed = np.not_equal(answers["borrowed_key"], np.array(None))
    columns["inchikey"][has_borrowed] = answers["borrowed_key"][has_borrowed]
    return {
        name: Coded(values.tolist(), np.arange(len(values))) for name, values in columns.items()
    }


def _cells(
    searches: Sequence[Search],
    part: Answered,
    keys: dict[Column, str],
    query_keys: dict[Column, str],
) -> dict[str, Cells]:
    queries, reason_codes, answers = part
    owners = answers["owner"]
    kinds = answers["kind"]
    hits = answers["hit"]
    paths = [search.snapshot.index.path for search in searches]
    is_found, sids = kinds != NOTHING, hits["sid"].astype(np.int64)
    stored = {key: key for key in ("name", "inchikey", "smiles", "formula", "adduct")}
    stored |= {column.name: key for column, key in keys.items()}
    asked = {
        "title": "title",
        **{f"query_{key}": key for key in ("id", "precursor_mz", "retention_time")},
    }
    asked |= {column.name: key for column, key in query_keys.items()}
    delta = queries.rows["precursor_mz"][owners] - hits["precursor_mz"]
    difference = np.where(kinds == ANALOGUE, delta, np.nan)
    reasons = [
        _reason(queries, owner, code) if kind == NOTHING else None
        for owner, code, kind in zip(owners.tolist(), reason_codes[owners].tolist(), kinds.tolist())
    ]

    return {
        "query": queries.rows["position"][owners].astype(np.int64),
        "query_source": Coded([queries.origin.name], np.zeros_like(owners)),
        **{name: taken(query_field(queries, key), owners) for name, key in asked.items()},
        **_library_cells(searches, answers, stored),
        "rank": np.where(is_found, answers["rank"], -1),
        "score": np.where(is_found, rounded(hits["score"], 6), np.nan),
        "matched_peaks": np.where(is_found, hits["matched_peaks"].astype(np.int64), -1),
        "lead": np.where(is_found, rounded(answers["lead"], 6), np.nan),
        "confidence": np.where(is_found, rounded(answers["confidence"], 4), np.nan),
        "precursor_error_ppm": rounded(
            delta
            / np.where((kinds == MATCH) & ~is_ei_match(answers), hits["precursor_mz"], np.nan)
            * 1e6,
            2,
        ),
        "sid": np.where(is_found, sids, -1),
        "kind": Coded(["match", "analogue", None], kinds.astype(np.intp)),
        "precursor_delta": rounded(difference, 6),
        "meaning": meanings_against(
            queries.rows[owners], np.where(kinds == ANALOGUE, hits["precursor_mz"], np.nan)
        ),
        "reason": Coded(reasons, np.arange(len(reasons))),
        "q_value": np.ceil(answers["q_value"] * 1e6) / 1e6,
        "level": np.where(answers["level"] > 0, answers["level"], -1).astype(np.int64),
        "isomers": Coded(answers["isomers"].tolist(), np.arange(len(answers))),
        "library": Coded([*paths, None], np.where(is_found, answers["search"], len(paths))),
        "rt_error": rounded(answers["rt_error"], 2),
        "reverse_score": rounded(answers["reverse_score"], 6),
        "ri_error": rounded(answers["ri_error"], 2),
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
        of_queries: Mapping[Column, Array] | None = None,
    ) -> None:
        """`searches` are those that the answers refer to by number.

        `of_queries` are further columns, with a value for each query of the job.
        """
        query_keys = query_columns(query_fields, COLUMNS)
        keys = further_columns(fields, [*COLUMNS, *query_keys], "library_")
        made = [_cells(searches, part, keys, query_keys) for part in parts]
        columns = (*COLUMNS, *query_keys, *keys)
        cells = {c: joined(c, [one[c.name] for one in made]) for c in columns}
        if of_queries:
            firsts = offsets_of([len(part.queries) for part in parts])
            numbers = [part.answers["owner"] + first for part, first in zip(parts, firsts)]
            rows = np.concatenate([np.empty(0, int), *numbers])
            cells |= {column: values[rows] for column, values in of_queries.items()}
        super().__init__(cells)
        for whose, own in (("query", query_keys), ("answer", keys)):
            for column, key in own.items() if (self["sid"] >= 0).any() or whose == "query" else ():
                if not has_value(column, self._cells[column.name]):
                    hint = "; `info` lists the fields" if whose == "answer" else ""
                    notes.remark(f"no {whose} has the field {key!r}{hint}")
        self._notes = notes.lines()
        self._searches, self._parts = searches, parts

    def _evidence(self) -> Iterator[Evidence]:
        before = 0
        for queries, _, answers in self._parts:
            spectra = list(queries)
            # What release 1.1.0 pickled has one search for each kind of answer.
            numbers = answers["search" if "search" in (answers.dtype.names or ()) else "kind"]
            rows = answers[["owner", "kind", "rank", "hit"]].tolist()
            types = [EiHit if is_ei else Hit for is_ei in is_ei_match(answers).tolist()]
            for (owner, kind, rank, row), number, make in zip(rows, numbers.tolist(), types):
                query = spectra[owner]
                hit = None if kind == NOTHING else make(row, rank, query, self._searches[number])
                yield Evidence(before + owner, query, hit)
            before += len(spectra)

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.annotation.page import annotations_page

        return annotations_page(self._for_people(), self.summary(), self._evidence())

    def _for_people(self) -> Frame:
        """The table in which only a name with a level stands as an answer.

        Analogues, EI matches, and rivals that the user asked for, are shown as candidates.
        """
        cells, names, ranks = cells_by_column(self), self["name"], self["rank"]
        if "level" not in self.columns:  # as release 1.1.0 pickled it
            return self
        is_answer, is_weighed = self["level"] > 0, ~np.isnan(self["confidence"])
        is_hidden = is_weighed & ~is_answer & (ranks[is_weighed].max(initial=1) == 1)
        rows, shown = np.arange(len(self)), dict[Column, Cells]()
        for column, own in cells.items():
            if column.name in _OF_EI and not has_value(column, own):
                continue
            if column.name in _OF_STRUCTURE:
                own = Coded([*own.tolist(), None], np.where(is_hidden, len(rows), rows))
            shown[column] = own
            if column.name == "name":
                shown[column] = Coded([*names, None], np.where(is_answer, rows, len(rows)))
                is_candidate = ~is_answer & ~is_hidden & (ranks > 0)
                if is_candidate.any():
                    shown[CANDIDATE] = Coded(
                        [*names, None], np.where(is_candidate, rows, len(rows))
                    )
            if column.name == "reason":
                shown[column] = Coded(
                    [*own.tolist(), _UNSURE], np.where(is_hidden, len(rows), rows)
                )
        return Frame(shown)

    def write(
        self, out: files.PathLike | BinaryIO, format: str = "tsv", *, exact_text: bool = False
    ) -> None:
        """As "tsv", "csv", "json", "jsonl", "parquet" or "table", which shows only sure names."""
        Frame.write(
            self._for_people() if format == "table" else self, out, format, exact_text=exact_text
        )

    def _summary_by_confidence(self, queries: int) -> str:
        """Of a result that release 1.1.0 pickled, which has no levels."""
        chances = self["confidence"][(self["rank"] == 1) & ~np.isnan(self["confidence"])]
        likely, sure = (np.count_nonzero(chances >= least) for least in (0.5, 0.9))
        line = (
            f"Named {likely:,} of {spectra_count(queries)} with a confidence of 0.5 or more, "
            f"and {sure:,} with 0.9 or more"
        )
        if len(chances) > likely:
            line += f"; doubtful matches: {len(chances) - likely:,}"
        if related := np.count_nonzero((self["rank"] == 1) & (self["kind"] == "analogue")):
            line += f"; analogues: {related:,}"
        return line

    def _ei_summary(self, is_first: Array, queries: int) -> list[str]:
        if not len(scores := self["score"][is_first]):
            return []
        high = np.count_nonzero(scores >= _HIGH_EI_SCORE)
        return [
            f"Found EI candidates for {len(scores):,} of {spectra_count(queries)}; "
            f"with a score of {_HIGH_EI_SCORE} or more: {high:,}. "
            "No score proves a name, since related compounds have nearly equal EI spectra"
        ]

    def summary(self) -> list[str]:
        queries = sum(len(part.queries) for part in self._parts)
        is_first = (self["rank"] == 1) & (self["kind"] == "match")
        if "level" not in self.columns:
            return [self._summary_by_confidence(queries)]
        is_ei = ~np.isnan(self["reverse_score"])
        ei_lines = self._ei_summary(is_first & is_ei, queries)
        if ei_lines and not (self["rank"][~is_ei] > 0).any():
            return ei_lines
        is_first &= ~is_ei
        levels = np.bincount(self["level"][is_first].clip(0), minlength=4).tolist()
        line = f"Named {sum(levels[1:]):,} of {spectra_count(queries)}"
        if counts := [
            f"{levels[level]:,} at level {level}" for level in (1, 2, 3) if levels[level]
        ]:
            line += f": {', '.join(counts)}"
        if levels[0]:
            line += f"; doubtful matches: {levels[0]:,}"
        if related := np.count_nonzero((self["rank"] == 1) & (self["kind"] == "analogue")):
            line += f"; analogues: {related:,}"
        is_accepted = is_first & (self["q_value"] <= USUAL_FDR)
        accepted = f"Matches with a q-value of at most {USUAL_FDR}: {is_accepted.sum():,}"
        if unsure := np.count_nonzero(is_accepted & (self["level"] < 0)):
            accepted += f"; of those, not sure enough on their own for a level: {unsure:,}"
        return [line, accepted, *ei_lines]
