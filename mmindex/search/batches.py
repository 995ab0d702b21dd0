"""Cutting batches of queries into tasks, and spreading those over threads."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from mmindex.parallel import interruptible, ordered_map
from mmindex.search import scan
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import Batch, join
from mmindex.spectra.peaks import offsets_of

Result = TypeVar("Result")
Then = Callable[[Batch, Found], Result]

_TASK_QUERIES = 1024
_TASK_HITS = 1 << 14
_TASK_CANDIDATES = 1 << 17
_TASK_BLOCKS = 1 << 11  # queries times blocks, where each query reads every block
_PASS_QUERIES = 4096  # of one scan
_PASS_PEAKS = 1 << 22


class _Pass(NamedTuple):
    """Queries that are taken together, and their cleaned form if they are worth a scan."""

    batches: list[Batch]
    joined: Batch | None = None
    cleaned: scan.Cleaned | None = None


def _by_tables(
    search: Search, batches: Iterable[Batch], threads: int, then: Then[Result]
) -> Iterator[Result]:
    # Where every hit is wanted, the tasks so far tell how many a query has.
    hits_each = float(_TASK_HITS if search.is_gathered else search.options.top)
    is_identity = search.mode == "identity"
    counts_candidates = is_identity and search.is_gathered and not search.is_shared

    def tasks() -> Iterator[tuple[Batch, int]]:
        most = _TASK_QUERIES if is_identity else max(_TASK_BLOCKS // (search.blocks + 8), 16)
        for batch in batches:
            start, share = 0, -(-len(batch) // (4 * threads)) if threads > 1 else len(batch)
            before = offsets_of(search.candidates(batch)) if counts_candidates else None
            while start < len(batch):
                size = min(most, max(share, 8))
                if before is not None:
                    fitting = before.searchsorted(before[start] + _TASK_CANDIDATES, "right") - 1
                    size = max(min(size, int(fitting) - start), 1)
                else:
                    size = max(min(size, int(_TASK_HITS / hits_each)), 1)
                yield batch.slice(start, start + size), threads if len(batch) == 1 else 1
                start += size

    def run(task: tuple[Batch, int]) -> Result:
        nonlocal hits_each
        found = search.run(*task)
        if search.is_gathered:
            hits_each = max(len(found.hits) / len(found.counts), hits_each / 2, 64)
        return then(task[0], found)

    return ordered_map(run, tasks(), threads, 1 if search.is_gathered else 4, is_long=True)


def _passes(search: Search, batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """So many queries at a time, from as many files as it takes."""
    most = min(_PASS_QUERIES, scan.MOST_HITS // (search.options.top or 1)) or 1
    held: list[Batch] = []
    queries = peaks = 0
    for batch in batches:
        start = 0
        while start < len(batch):
            held.append(batch.slice(start, start + most - queries))
            start, queries = start + len(held[-1]), queries + len(held[-1])
            peaks += len(held[-1].mz)
            if queries == most or peaks >= _PASS_PEAKS:
                yield held
                held, queries, peaks = [], 0, 0
    if held:
        yield held


def _planned(search: Search, batches: list[Batch]) -> _Pass:
    joined = join(batches)
    cleaned = scan.Cleaned.of(search, joined)
    return _Pass(batches, joined, cleaned) if scan.pays(search, cleaned) else _Pass(batches)


def _by_scan(search: Search, one: _Pass, threads: int, then: Then[Result]) -> Iterator[Result]:
    assert one.joined is not None and one.cleaned is not None
    try:
        found = interruptible(partial(scan.scan, search, one.joined, one.cleaned), threads)
    except scan.TooManyHits:
        yield from _by_tables(search, one.batches, threads, then)
        return
    offsets, ends = found.offsets(), np.cumsum([0, *map(len, one.batches)]).tolist()
    for batch, (start, stop) in zip(one.batches, pairwise(ends)):
        yield then(
            batch, Found(found.hits[offsets[start] : offsets[stop]], found.counts[start:stop])
        )


def search_batches(
    search: Search, batches: Iterable[Batch], threads: int, then: Then[Result]
) -> Iterator[Result]:
    """Search some queries at a time, in order. `then` takes them and their hits."""
    if not scan.may_scan(search):
        yield from _by_tables(search, batches, threads, then)
        return
    planned = map(partial(_planned, search), _passes(search, batches))
    for is_scanned, passes in groupby(planned, lambda one: one.cleaned is not None):
        if is_scanned:
            for one in passes:
                yield from _by_scan(search, one, threads, then)
        else:
            some = (batch for one in passes for batch in one.batches)
            yield from _by_tables(search, some, threads, then)
