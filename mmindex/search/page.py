"""The pages of `search`, `annotate` and `find`: a table, and a plot for the chosen row."""

import heapq
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from mmindex.annotation import table as annotating
from mmindex.annotation.table import Annotations
from mmindex.errors import plural, spectra_count
from mmindex.report import page
from mmindex.report.mirrors import Mirrors
from mmindex.search.columns import COLUMNS, HitColumns, Layout
from mmindex.search.find import Finds, masses_of
from mmindex.search.hits import Hit, hits_by_query
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Column, as_list

_OF_SEARCH = (
    "query",
    "title",
    "rank",
    "name",
    "score",
    "matched_peaks",
    "precursor_delta",
    "sid",
    "source",
)
_OF_ANNOTATE = ("query_id", "name", "confidence", "score")
_DIGITS = {"score": 3, "confidence": 2, "retention_time": 1, "query_retention_time": 1}


class Page(NamedTuple):
    name: str
    summary: list[str]
    data: dict[str, Any]

    def write(self, out: BinaryIO) -> None:
        page.write_page(out, self.name, self.summary, self.data, "hits")


def _shown(columns: Iterable[Column], names: Iterable[str]) -> list[tuple[str, int | None]]:
    """Each column's name, and its decimals if it has numbers."""
    kinds = {column.name: column.kind for column in columns}
    return [(n, {int: 0, float: _DIGITS.get(n, 4)}.get(kinds[n])) for n in dict.fromkeys(names)]


class SearchReport:
    """Takes each query's hits in turn. It holds every query's best before any query's second."""

    def __init__(self, layout: Layout | None = None) -> None:
        self._best: list[tuple[int, float, int, Hit, Any]] = []
        self._queries = self._answered = self._hits = 0
        self._layout = layout
        self._further = layout.columns[len(COLUMNS) :] if layout else []

    def add(self, hits: Sequence[Hit], further: Sequence[Sequence[Any]] = ()) -> None:
        for rank, hit in enumerate(hits[: page.MOST_ROWS], 1):
            keep = heapq.heappush if len(self._best) < page.MOST_ROWS else heapq.heappushpop
            keep(
                self._best,
                (-rank, hit.score, -self._queries, hit, further[rank - 1] if further else ()),
            )
        self._queries += 1
        self._answered += bool(hits)
        self._hits += len(hits)

    def add_found(self, queries: Batch, found: Found) -> None:
        assert self._layout
        chunk = HitColumns(self._layout, queries, found, range(len(found.hits)))
        rows = zip(*(as_list(column, chunk(column)) for column in self._further))
        for hits in hits_by_query(queries, found, self._layout.search):
            self.add(hits, list(islice(rows, len(hits))))

    def page(self, summary: Sequence[str] = ()) -> Page:
        mirrors, rows, names = Mirrors(), [], [column.name for column in self._further]
        own = "sid score matched_peaks name precursor_mz precursor_delta source position"
        for rank, _, number, hit, further in sorted(self._best, key=lambda e: (-e[2], -e[0])):
            place = -number if hit.query.position is None else hit.query.position
            row = {"query": place, "title": hit.query.title, "rank": -rank, "number": -number}
            row |= {key: getattr(hit, key) for key in own.split()} | dict(zip(names, further))
            rows.append(row | mirrors.of_hit(hit))
        counts = (
            f"{plural(self._hits, 'row' if 'group' in names else 'hit')} for {self._answered:,} "
            f"of {plural(self._queries, 'query', 'queries')}"
        )
        summary = [*summary, counts, *page.cut_note(self._hits, "hits", "rank and score")]
        shown = (
            ("query", "rank", "group", "hits", "score", "matched_peaks", "name")
            if "group" in names
            else _OF_SEARCH
        )
        columns = _shown(
            [*COLUMNS, *self._further], [*shown, *[one for one in names if one != "usi"][:6]]
        )
        return Page(
            "search",
            summary,
            {"rows": rows, "columns": columns, "details": names, **mirrors.data()},
        )

    def write(self, out: BinaryIO, summary: Sequence[str] = ()) -> None:
        self.page(summary).write(out)


def of_annotations(found: Annotations) -> Page:
    every = enumerate(zip(found, found._evidence()))
    kept = heapq.nsmallest(
        page.MOST_ROWS, every, lambda one: (one[1][0].rank or 1, -(one[1][0].confidence or 0))
    )
    mirrors, rows = Mirrors(), []
    for _, (row, (number, query, hit)) in sorted(kept, key=lambda one: one[0]):
        plot = (
            mirrors.of_hit(hit)
            if hit
            else {"above": mirrors.add(id(query), query)[0], "below": None, "pairs": []}
        )
        place = {"source": hit and hit.source, "position": hit and hit.position, "number": number}
        rows.append(
            vars(row)
            | place
            | plot
            | {
                "remark": row.reason
                or (
                    row.kind == "analogue"
                    and f"analogue, {row.meaning or format(row.precursor_delta, '+.4f')}"
                )
                or None
            }
        )
    further = found.columns[len(annotating.COLUMNS) :]
    columns = [
        *_shown(found._columns, [*_OF_ANNOTATE, *further]),
        ("remark", None),
        ("source", None),
    ]
    summary = [*found.summary(), *page.cut_note(len(found), "rows", "rank and confidence")]
    return Page(
        "annotate",
        summary,
        {
            "rows": rows,
            "columns": columns,
            "details": ["rank", "matched_peaks", "lead", "precursor_error_ppm", "reason"],
            **mirrors.data(),
        },
    )


def of_finds(found: Finds, most: int = page.MOST_ROWS) -> Page:
    fragments, losses = masses_of(found._options)
    tolerance = tolerance_of(found._options.tolerance)
    mirrors, rows = Mirrors(), []
    for row in islice(found, most):
        spectrum = found._snapshot.stored.spectrum(row.sid)
        wanted = [*fragments.tolist(), *((row.precursor_mz or 0) - losses).tolist()]
        number, drawn = mirrors.add(row.sid, spectrum, wanted)
        rows.append(
            vars(row)
            | {"above": None, "below": number, "pairs": [(mz, mz, None, 0) for mz in drawn]}
        )
    asked = [f"a fragment at {mz}" for mz in fragments] + [f"a loss of {mass}" for mass in losses]
    asked += [f"a precursor at {found._options.precursor}"] * (found._options.precursor is not None)
    summary = [f"Found {spectra_count(len(found))} with {' and '.join(asked)}, within {tolerance}"]
    summary += [f"The first {most:,} are shown"] * (len(found) > most)
    return Page(
        "find",
        summary,
        {
            "rows": rows,
            "columns": _shown(found._columns, found.columns),
            "details": [],
            **mirrors.data(),
        },
    )
