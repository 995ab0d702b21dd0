"""The pages of `search` and `find`: a table, and a plot for the chosen row."""

import heapq
from collections.abc import Sequence
from itertools import count, groupby, islice, takewhile
from operator import itemgetter
from typing import Any

import numpy as np

from mmindex.errors import plural
from mmindex.report import page
from mmindex.report.groups import GroupBars
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import Notice, Page, meanings_of, shown_columns
from mmindex.search.columns import COLUMNS, HitColumns, Layout
from mmindex.search.extra_columns import query_field
from mmindex.search.filters.expression import terms_of
from mmindex.search.filters.terms import MASS_FIELDS
from mmindex.search.find import Finds, masses_of, peak_columns
from mmindex.search.group_tallies import Tallies, files_by_group, tallies_of
from mmindex.search.hits import Hit, hits_by_query
from mmindex.search.kernel_hits import Found
from mmindex.search.options import FindOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch, batch_of
from mmindex.spectra.cleaning import cut_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Column, as_list
from mmindex.tables.table import declared_columns

_OF_SEARCH = (
    *("query_id", "title", "rank", "name", "score", "matched_peaks", "precursor_delta"),
    *("sid", "source"),
)
_OF_GROUPS = ("query_id", "rank", "group", "files", "of_files", "hits", "score", "name", "sid")
_OF_HIT = (
    *("sid", "score", "matched_peaks", "name", "precursor_mz", "precursor_delta"),
    *("source", "position"),
)
_OF_PAGE = (
    Column("query_id", str, "The query's feature id or scan, or else its place"),
    Column("files", int, "The group's files that have a hit"),
    Column("of_files", int, "All the group's files"),
)
_MOST_FURTHER_COLUMNS = 6
_MOST_TALLIES = 300_000


def id_of(query: Spectrum, number: int = 0) -> str:
    """As the column query_id has it. `number` stands in for the place of a query from no file."""
    return str(query_field(batch_of([query], number), "id").tolist()[0])


def mirror_of(
    mirrors: Mirrors, hit: Hit, query_key: object = None, key: object = None
) -> dict[str, Any]:
    """What a row needs for its plot. The keys tell spectra that the page has already."""
    pairs = hit.pairs
    search = getattr(hit, "_search", None)  # a pickled hit has none
    respects_spectrum = not search or search.snapshot.index.settings.cleaning.respects_spectrum

    def side(key: object, spectrum: Spectrum, mz: list[float]) -> tuple[int, list[float]]:
        limit = cut_of(spectrum, hit.precursor_margin, respects_spectrum)
        return mirrors.add(key, spectrum, mz, limit, merge_width=hit._merge_width)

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

    def _rows(self, mirrors: Mirrors) -> list[dict[str, Any]]:
        rows, ids, names = [], dict[int, str](), [column.name for column in self._further]
        for rank, _, number, hit, further in sorted(self._best, key=lambda e: (-e[2], -e[0])):
            query = hit.query
            if number not in ids:
                ids[number] = id_of(query, -number)
            row = {
                "query": -number if query.position is None else query.position,
                "query_id": ids[number],
                "query_precursor_mz": query.precursor_mz,
                "query_source": query.source,
                "title": query.title,
                "rank": -rank,
                "number": -number,
            }
            row |= {key: getattr(hit, key) for key in _OF_HIT} | dict(zip(names, further))
            rows.append(row | mirror_of(mirrors, hit))
        return rows

    def _groups(self, rows: list[dict[str, Any]], summary: list[str]) -> dict[str, Any] | None:
        """Tally all the groups of each query, which is searched again since --top cuts them."""
        if not (self._layout and (per := self._layout.per)):
            return None
        search, library = self._layout.search, self._layout.library
        sizes = files_by_group(search.snapshot, library, per)
        bars, room = GroupBars(per, sizes, ("hit", "hits")), _MOST_TALLIES
        queries = {-number: hit.query for _, _, number, hit, _ in self._best}
        cut = without_bars = 0
        for number, some in groupby(rows, itemgetter("number")):
            own, hits = list(some), search.run(queries[number]).hits
            sids = hits["sid"].astype(np.int64)
            tallies = tallies_of(library, sids, library.groups(sids, per), hits["score"])
            room -= len(tallies)
            tally = bars.add(tallies) if room >= 0 else None
            files = {one.group: one.files for one in tallies}
            for row in own:
                group = row["group"]
                row.update(tally=tally, files=files.get(group), of_files=sizes.get(group))
            cut += len(own) < len(tallies)
            without_bars += tally is None
        if cut:
            whose = plural(cut, "query", "queries")
            summary.append(
                Notice(f"The table has only the best groups of {whose}, but the bars show all")
            )
        if without_bars:
            whose = plural(without_bars, "query", "queries")
            summary.append(Notice(f"The bars of the last {whose} are left out, for their size"))
        return bars.data()

    def page(self, summary: Sequence[str] = ()) -> Page:
        mirrors, names = Mirrors(), [column.name for column in self._further]
        rows, noun = self._rows(mirrors), "row" if "group" in names else "hit"
        counts = (
            f"{plural(self._hits, noun)} for {self._answered:,} "
            f"of {plural(self._queries, 'query', 'queries')}"
        )
        summary = [*summary, counts, *page.cut_note(self._hits, f"{noun}s", "rank and score")]
        groups = self._groups(rows, summary)
        shown = list(_OF_GROUPS if "group" in names else _OF_SEARCH)
        if not groups or groups["by"] == "source":
            shown = [name for name in shown if name not in ("files", "of_files")]
        shown = with_query_columns(shown, rows)
        further = [name for name in names if name not in (*shown, "usi")]
        shown += further[:_MOST_FURTHER_COLUMNS]
        if rows and (unshown := further[_MOST_FURTHER_COLUMNS:]):
            summary.append(f"The list under the plot has {plural(len(unshown), 'more column')}")
        columns = [*COLUMNS, *_OF_PAGE, *self._further]
        data = {
            "rows": rows,
            "columns": shown_columns(columns, shown),
            "meanings": meanings_of(columns),
            "details": ["query_source", *names],
            "groups": groups,
        }
        return Page("search", summary, data | mirrors.data(), "hits")


def with_query_columns(shown: Sequence[str], rows: Sequence[dict[str, Any]]) -> list[str]:
    """An id tells a query only within its file, so several files need a column.

    Where no query has a title, that column is left out.
    """
    names = [name for name in shown if name != "title" or any(row["title"] for row in rows)]
    has_files = len({row["query_source"] for row in rows}) > 1
    return ["query_source", *names] if has_files else names


def _question(options: FindOptions) -> str:
    fragments, losses = masses_of(options)
    asked = [f"a fragment at {mz}" for mz in fragments] + [f"a loss of {mass}" for mass in losses]
    if options.precursor is not None:
        asked.append(f"a precursor at {options.precursor}")
    question = " and ".join([*asked, *options.filter])
    if asked or any(term.key in MASS_FIELDS for term in terms_of(options.filter)):
        question += f", within {tolerance_of(options.tolerance)}"
    return question


def finds_page(
    found: Finds, snapshot: Snapshot, options: FindOptions, tallies: Tallies | None = None
) -> Page:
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
        summary.append(Notice(f"The first {page.MOST_ROWS:,} of {len(found):,} rows are shown"))
    first = ["sid", "name", "group", "hits", "precursor_mz", *mz_names]
    names = [*(name for name in first if name in found.columns), *found.columns]
    columns = shown_columns(declared_columns(found), names)
    meanings = meanings_of(declared_columns(found))
    data = {"rows": rows, "columns": columns, "meanings": meanings, "details": [], **mirrors.data()}
    if tallies:
        bars = GroupBars(tallies.per, tallies.files, ("spectrum", "spectra"))
        tally = bars.add(tallies.found)
        data |= {"groups": bars.data(), "rows": [row | {"tally": tally} for row in rows]}
    return Page("find", summary, data, "hits")
