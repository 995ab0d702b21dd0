"""The page of `annotate`: a table, and a mirror plot for the chosen row."""

import heapq
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from mmindex.annotation.table import COLUMNS, Evidence
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import MOST_ROWS, Page, cut_note, meanings_of, shown_columns
from mmindex.samples.areas import AMOUNT_MEANING
from mmindex.search.page import mirror_of, with_query_columns
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns

_SHOWN = ("query_id", "name", "candidate", "level", "q_value", "confidence", "score")
_DETAILS = [
    "query_source",
    "query_retention_time",
    "level",
    "q_value",
    "confidence",
    "rank",
    "matched_peaks",
    "lead",
    "precursor_error_ppm",
    "isomers",
    "library",
    "rt_error",
    "reverse_score",
    "ri_error",
    "reason",
]


def _remark(row: SimpleNamespace) -> str | None:
    if row.kind == "analogue":
        return f"analogue, {row.meaning or format(row.precursor_delta, '+.4f')}"
    return row.reason or None


def _plot(mirrors: Mirrors, evidence: Evidence) -> dict[str, Any]:
    number, query, hit = evidence
    place = {"source": hit and hit.source, "position": hit and hit.position, "number": number}
    if hit:
        return place | mirror_of(mirrors, hit)
    return place | {"above": mirrors.add(id(query), query)[0], "below": None, "pairs": []}


def annotations_page(found: Frame, summary: list[str], evidence: Iterable[Evidence]) -> Page:
    every = (
        (row.rank or 1, -(row.confidence or 0), -(row.score or 0), at, row, own)
        for at, (row, own) in enumerate(zip(found, evidence))
    )
    kept = sorted(entry[3:] for entry in heapq.nsmallest(MOST_ROWS, every))
    mirrors = Mirrors()
    rows = [vars(row) | _plot(mirrors, own) | {"remark": _remark(row)} for _, row, own in kept]
    own = {column.name for column in COLUMNS}
    names = with_query_columns([name for name in _SHOWN if name in found.columns], rows)
    further = [c for c in declared_columns(found) if c.name not in own]
    areas = [column.name for column in further if column.meaning == AMOUNT_MEANING]
    names += [column.name for column in further if column.name not in areas]
    shown = shown_columns(declared_columns(found), names)
    columns = [*shown, ("remark", None), ("sid", 0)]
    summary = [*summary, *cut_note(len(found), "rows", "rank and confidence")]
    data = {
        "rows": rows,
        "columns": columns,
        "meanings": meanings_of(declared_columns(found)),
        "details": _DETAILS + areas,
        **mirrors.data(),
    }
    return Page("annotate", summary, data, "hits")
