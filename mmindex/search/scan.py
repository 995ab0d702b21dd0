"""Searching for many queries in one pass over the cleaned peaks, and deciding when that pays.

The queries are cut into groups of `MM_LANES`. All groups go through one window of blocks before the
next, so an index that does not fit in memory is read once, in order:

    window 1: group 0 | group 1 | ...      the disk reads window 2 meanwhile
    window 2: group 0 | group 1 | ...

Where there are more threads than groups, each group's share of a window is cut again.
"""

import math
from functools import partial
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from mmindex.native import Array, address, check, ffi, lib, pointer
from mmindex.parallel import run_all, stop_flag
from mmindex.search.engine import Search, crowded
from mmindex.search.kernel_hits import HIT, Found, in_order, join, merge
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import PEAK, SUMMARY, clean, ions_of
from mmindex.spectra.peaks import gather_runs, offsets_of

LEAST_GATHERED_SCORE = 0.3  # below it, all the hits of many queries may not fit in memory
MOST_HITS = 1 << 21

_WINDOW_BLOCKS = 8  # for each share
_FIRST_ROOM = 1 << 14
_MOST_MEAN_PEAKS = 400  # the tables of queries with more are nearly full
_FEWEST_QUERIES = 4
_FEWEST_WHEN_COLD = 16
_SAMPLED_BLOCKS, _SAMPLED_QUERIES = 4, 64

# Costs in nanoseconds, measured on peptides and on small molecules. No result depends on them.
_POSTING = 0.55  # for each that a query meets
_SHIFTED_PEAK = 0.5  # for each library peak, where a single query has no table to go by
_SCANNED_PEAK = 4.0  # for each library peak and table, in one group's pass
_SCANNED_POSTING = 0.2
_LANE = 10_000  # for preparing a query


class TooManyHits(Exception):
    """The queries must be searched a few at a time."""


class Cleaned:
    """Cleaned queries, of which the kernels take some at a time."""

    def __init__(
        self, summaries: Array, peaks: Array, ions: Array, first_sid: int | None = None
    ) -> None:
        """`first_sid` makes them the index's own spectra, whose hits must follow them."""
        self.summaries, self.peaks, self.ions, self._first_sid = summaries, peaks, ions, first_sid

    @classmethod
    def of(cls, search: Search, queries: Batch) -> "Cleaned":
        return cls(*clean(queries, search.snapshot.index.settings.cleaning), ions_of(queries.rows))

    @classmethod
    def of_block(cls, search: Search, number: int, start: int, stop: int) -> "Cleaned":
        """Some spectra of a block that is not ordered, taken as singly charged."""
        block = search.snapshot.table.pointer[number]
        summaries = np.frombuffer(ffi.buffer(block.summaries[start : stop + 1]), SUMMARY)
        peaks = np.frombuffer(ffi.buffer(block.peaks[0 : block.peak_count]), PEAK)
        ions = np.ones((stop - start, 2), np.int16)
        ions[:, 1] = summaries["polarity"][:-1]
        return cls(summaries, peaks, ions, block.first_sid + start)

    def __len__(self) -> int:
        return len(self.ions)

    def struct(self, start: int, stop: int) -> Any:
        """An mm_cleaned, which is valid for as long as this object."""
        ions = ffi.cast("mm_ion *", address(self.ions)) + start
        own = [pointer(self.summaries) + start, pointer(self.peaks), ions, stop - start]
        as_join = [] if self._first_sid is None else [True, self._first_sid + start]
        return ffi.new("mm_cleaned *", own + as_join)


def may_scan(search: Search) -> bool:
    options = search.options
    if search.is_shared or search.mode == "identity" or not search.blocks:
        return False
    return not search.is_gathered or options.min_score >= LEAST_GATHERED_SCORE


def pays(search: Search, queries: Cleaned) -> bool:
    """Whether a scan is likely to be faster than the tables, by a sample of blocks and queries."""
    count, index, options = len(queries), search.snapshot.index, search.options
    own_peaks = int(queries.summaries["first_peak"][count] - queries.summaries["first_peak"][0])
    if count < _FEWEST_QUERIES or own_peaks > _MOST_MEAN_PEAKS * count:
        return False
    if index.disk.is_cold:
        return count >= _FEWEST_WHEN_COLD
    numbers = np.unique((np.arange(_SAMPLED_BLOCKS) + 0.5) * search.blocks // _SAMPLED_BLOCKS)
    blocks = [search.snapshot.table.pointer + int(number) for number in numbers]
    sample = queries.struct(0, min(count, _SAMPLED_QUERIES))
    peaks = sum(block.fragments.count for block in blocks)

    def postings_met(mode: int) -> float:
        asked = ffi.new("mm_search_options *", search.struct[0])
        asked.mode = mode
        met: int = sum(lib.mm_postings_met(block, asked, sample) for block in blocks)
        return met * count / min(count, _SAMPLED_QUERIES)

    tables = 2 if search.mode == "hybrid" else 1
    postings = postings_met(search.struct.mode)
    by_tables = min(postings * _POSTING, count * peaks * _SHIFTED_PEAK)  # see plan_visits in C
    if by_tables < postings * _POSTING:
        # Formats 1 and 2 keep all negative losses in one bucket. A scan meets only those that pair.
        postings = tables * postings_met(lib.MM_OPEN)
    if search.mode == "hybrid" and options.shift_by_charge:
        charges = abs(queries.ions[:, 0])
        tables += len(np.unique(charges[charges > 1]))
        by_tables += np.count_nonzero(charges > 1) * peaks * _SHIFTED_PEAK
    groups = -(-count // lib.MM_LANES)
    by_scan = groups * tables * peaks * _SCANNED_PEAK + postings * _SCANNED_POSTING
    return bool(by_scan + count * _LANE * len(blocks) / search.blocks < by_tables)


class Lanes:
    """One group of queries, and its hits in the blocks that it has been through."""

    def __init__(self, search: Search, struct: Any, most_hits: int) -> None:
        self._search, self._struct, self._most_hits = search, struct, most_hits
        self.counts = np.zeros(struct.count, np.int64)
        room = _FIRST_ROOM if search.is_gathered else struct.count * search.struct.top
        self._hits, self._owners, self._used = np.empty(room, HIT), np.empty(room, np.uint32), 0

    def scan(self, blocks: tuple[int, int]) -> int:
        """Go through some more blocks, and return the kernel's status."""
        search, (first, last) = self._search, blocks
        asked = search.snapshot.table.pointer + first, last - first, search.struct, self._struct
        run = partial(lib.mm_search_lanes, *asked, stop_flag())
        if not search.is_gathered:
            return int(run(pointer(self._hits), pointer(self.counts), ffi.NULL))
        while True:
            room = [pointer(self._hits), pointer(self._owners), self._used, len(self._hits)]
            gathered = ffi.new("mm_gathered *", room)
            if (status := run(ffi.NULL, pointer(self.counts), gathered)) != lib.MM_FULL:
                self._used = gathered.count
                return int(status)
            if len(self._hits) >= self._most_hits:
                raise TooManyHits
            self._hits, self._owners = (
                np.concatenate([one, np.empty(7 * len(one), one.dtype)], dtype=one.dtype)
                for one in (self._hits, self._owners)
            )

    def found(self) -> Found:
        search, used = self._search, self._used
        if search.is_gathered:
            return in_order(self._hits[:used], self._owners[:used], self.counts, search.options.top)
        starts = np.arange(len(self.counts)) * search.struct.top
        offsets = offsets_of(np.maximum(self.counts, 0))
        return Found(gather_runs(self._hits, starts, offsets), self.counts)


def _cuts(first: int, last: int, parts: int) -> list[tuple[int, int]]:
    return list(pairwise(first + (last - first) * part // parts for part in range(parts + 1)))


def scan(search: Search, queries: Batch, cleaned: Cleaned, threads: int) -> Found:
    """What `search.run` finds. It may raise TooManyHits if every hit is wanted."""
    index = search.snapshot.index
    groups = _cuts(0, len(cleaned), -(-len(cleaned) // lib.MM_LANES))
    shares = min(threads // math.gcd(threads, len(groups)), search.blocks)
    most_hits = MOST_HITS // (len(groups) * shares)
    every = [
        [Lanes(search, cleaned.struct(*group), most_hits) for _ in range(shares)]
        for group in groups
    ]

    def work(tasks: list[tuple[int, Lanes, tuple[int, int]]]) -> None:
        while True:
            try:
                first_query, lanes, blocks = tasks.pop()  # atomic, so each thread takes its own
            except IndexError:
                return
            index.disk.begin()
            status = lanes.scan(blocks)
            index.release()
            if status == lib.MM_CROWDED:
                at = first_query + lanes.counts.tolist().index(lib.MM_CROWDED_QUERY)
                raise crowded(*queries.slice(at, at + 1))
            check(status, index.path)

    def read(window: tuple[int, int]) -> None:
        index.disk.begin()
        blocks = search.snapshot.table.pointer + window[0], window[1] - window[0]
        lib.mm_read_blocks(*blocks, stop_flag())
        index.disk.end()

    step = shares * (1 if index.is_metered else _WINDOW_BLOCKS)
    windows = list(pairwise([*range(0, search.blocks, step), search.blocks]))
    read(windows[0])
    for window, following in zip_longest(windows, windows[1:]):
        tasks = [
            (group[0], lanes, blocks)
            for group, own in zip(groups, every)
            for lanes, blocks in zip(own, _cuts(window[0], window[1], shares))
            if blocks[0] < blocks[1]
        ]
        calls = [partial(work, tasks)] * min(threads, len(tasks))
        run_all(lambda call: call(), [*calls, partial(read, following)] if following else calls)
    return join([merge([lanes.found() for lanes in own], search.options.top) for own in every])
