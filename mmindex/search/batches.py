"""Spreading batches of queries over threads."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from mmindex.parallel import ordered_map
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found
from mmindex.spectra.batch import Batch

Result = TypeVar("Result")

_TASK_QUERIES = 1024
_TASK_HITS = 1 << 14
_TASK_BLOCKS = 1 << 11  # queries times blocks, where each query reads every block


def search_batches(
    search: Search, batches: Iterable[Batch], threads: int, then: Callable[[Batch, Found], Result]
) -> Iterator[Result]:
    """Search some queries at a time. `then` takes them and their hits, on the same thread."""
    # Where every hit is wanted, the tasks so far tell how many a query has.
    hits_each = float(_TASK_HITS if search.is_gathered else search.options.top)

    def tasks() -> Iterator[tuple[Batch, int]]:
        most = _TASK_QUERIES if search.mode == "identity" else _TASK_BLOCKS // (search.blocks + 8)
        for batch in batches:
            start, share = 0, -(-len(batch) // (4 * threads)) if threads > 1 else len(batch)
            while start < len(batch):
                size = max(min(max(most, 16), max(share, 8), int(_TASK_HITS / hits_each)), 1)
                yield batch.slice(start, start + size), threads if len(batch) == 1 else 1
                start += size

    def run(task: tuple[Batch, int]) -> Result:
        nonlocal hits_each
        found = search.run(*task)
        if search.is_gathered:
            hits_each = max(len(found.hits) / len(found.counts), hits_each / 2, 64)
        return then(task[0], found)

    return ordered_map(run, tasks(), threads, 1 if search.is_gathered else 4, is_long=True)
