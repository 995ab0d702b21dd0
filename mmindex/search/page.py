"""The pages of `search` and `find`: a table, and a plot for the chosen row."""

import heapq
from collections.abc import Sequence
from itertools import count, islice, takewhile
from typing import Any

from mmindex.errors import plural
from mmindex.report import page
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import Page, shown_columns
from mmindex.search.columns import COLUMNS, HitColumns, Layout
from mmindex.search.filters.expression import terms_of
from mmindex.search.filters.terms import MASS_FIELDS
from mmindex.search.find import Finds, masses_of, peak_columns
from mmindex.search.hits import Hit, hits_by_query
from mmindex.search.kernel_hits import Found
from mmindex.search.options import FindOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import cut_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import as_list
from mmindex.tables.table import declared_columns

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


def mirror_of(
    mirrors: Mirrors, hit: Hit, query_key: object = None, key: object = None
) -> dict[str, Any]:
    """What a row needs for its plot. The keys tell spectra that the page has already."""
    pairs = sorted(hit.pairs, key=lambda pair: -pair.share)[: page.MOST_PEAKS]
    search = getattr(hit, "_search", None)  # a pickled hit has none
    respects_spectrum = not search or search.snapshot.index.settings.cleaning.respects_spectrum

    def side(key: object, spectrum: Spectrum, mz: list[float]) -> tuple[int, list[float]]:
        limit = cut_of(spectrum, hit.precursor_margin, respects_spectrum)
        return mirrors.add(key, spectrum, mz, limit)

    query_key = id(hit.query) if query_key is None else query_key
    above, upper = side(query_key, hit.query, [pair.query_mz for pair in pairs])
    below, lower = None, [0.0] * len(pairs)
    if hit.spectrum:
        key = (hit.source, hit.sid) if key is None else key
        below, lower = side(key, hit.spectrum, [pair.mz or 0 for pair in pairs])
    drawn = [(a, b, round(p.share, 4), int(p.shifted)) for a, b, p in zip(upper, lower, pairs)]
    return {"above": above, "below": below, "pairs": drawn}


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
            rows.append(row | mirror_of(mirrors, hit))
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
        columns = shown_columns(
            [*COLUMNS, *self._further], [*shown, *[one for one in names if one != "usi"][:6]]
        )
        return Page(
            "search",
            summary,
            {"rows": rows, "columns": columns, "details": names, **mirrors.data()},
            "hits",
        )


def _question(options: FindOptions) -> str:
    fragments, losses = masses_of(options)
    asked = [f"a fragment at {mz}" for mz in fragments] + [f"a loss of {mass}" for mass in losses]
    if options.precursor is not None:
        asked.append(f"a precursor at {options.precursor}")
    question = " and ".join([*asked, *options.filter])
    if asked or any(term.key in MASS_FIELDS for term in terms_of(options.filter)):
        question += f", within {tolerance_of(options.tolerance)}"
    return question


def finds_page(found: Finds, snapshot: Snapshot, options: FindOptions) -> Page:
    every_name = (peak_columns(number)[0].name for number in count(1))
    mz_names = list(takewhile(found.columns.__contains__, every_name))
    fragments, losses = masses_of(options)
    mirrors, rows = Mirrors(), []
    for row in islice(found, page.MOST_ROWS):
        # A result that an earlier release pickled has no columns of peaks.
        wanted = [getattr(row, name) for name in mz_names] or [
            *fragments.tolist(),
            *((row.precursor_mz or 0) - losses).tolist(),
        ]
        number, drawn = mirrors.add(row.sid, snapshot.stored.spectrum(row.sid), wanted)
        pairs = [(mz, mz, None, 0) for mz in drawn]
        rows.append(vars(row) | {"above": None, "below": number, "pairs": pairs})
    summary = [f"{found.summary()[0]} with {_question(options)}"]
    if len(found) > page.MOST_ROWS:
        summary.append(f"The first {page.MOST_ROWS:,} are shown")
    columns = shown_columns(declared_columns(found), found.columns)
    data = {"rows": rows, "columns": columns, "details": [], **mirrors.data()}
    return Page("find", summary, data, "hits")
