"""Every pair of an index's spectra that passes a search's filters, each scored once."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mmindex.errors import InputError
from mmindex.native import Array, check, ffi, lib, pointer, struct_dtype
from mmindex.parallel import stop_flag
from mmindex.search import scan
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import HIT, Found, join
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot

EDGE = struct_dtype("mm_edge")
MILLIONTHS = 1_000_000
BLOCK_SPECTRA = 1 << 14  # a query skips the blocks before its own, so small ones halve the work

_TASK_SPECTRA = 512
_FIRST_ROOM = 1 << 19


class Task(NamedTuple):
    """Some spectra of one block, by their numbers in it.

    In identity mode it stands for those at the same places in the order of precursors.
    """

    options: SearchOptions
    block: int
    first: int
    last: int


def tasks(snapshot: Snapshot, options: SearchOptions) -> Iterator[Task]:
    for block, size in enumerate(np.diff(snapshot.buckets.first_sids).tolist()):
        for first in range(0, size, _TASK_SPECTRA):
            yield Task(options, block, first, min(first + _TASK_SPECTRA, size))


def _scored(kernel: Callable[..., int], queries: int) -> tuple[Array, Array]:
    """The hits of a join kernel, query by query, and each query's count."""
    room, counts, status = _FIRST_ROOM, np.empty(queries, np.int64), lib.MM_FULL
    while status == lib.MM_FULL:
        hits, room = np.empty(room, HIT), 8 * room
        status = kernel(stop_flag(), pointer(hits), len(hits), pointer(counts))
    if status == lib.MM_CROWDED:
        raise InputError(
            f"two spectra have over {lib.MM_MOST_PAIRS:,} pairs of peaks within the "
            "tolerance; centroid or clean them"
        )
    check(status)
    return hits[: np.maximum(counts, 0).sum()], counts


def neighbour_hits(
    search: Search, queries: Array, targets: Array, **limits: int
) -> tuple[Array, Array]:
    """The same for identity mode. Both arrays are of mm_ranked, and `limits` of mm_neighbours."""
    among = ffi.new("mm_neighbours *", {"order": pointer(targets), "count": len(targets), **limits})
    asked = search.snapshot.table.pointer, pointer(queries), len(queries), among, search.struct
    return _scored(partial(lib.mm_join_neighbours, *asked), len(queries))


def sids_of(snapshot: Snapshot, ranked: Array) -> Array:
    return np.asarray(np.take(snapshot.buckets.first_sids, ranked["block"]) + ranked["sid"])


def as_edges(nodes: Array, hits: Array, counts: Array, scale: int) -> Array:
    """From the queries' nodes to their hits."""
    edges = np.empty(len(hits), EDGE)
    edges["node1"], edges["node2"] = np.repeat(nodes, np.maximum(counts, 0)), hits["sid"]
    edges["score"] = np.rint(hits["score"] * scale).clip(1)
    edges["matched_peaks"] = hits["matched_peaks"]
    return edges


def _by_scan(search: Search, task: Task) -> Found | None:
    """The task's hits in one pass over the later spectra, if that is the faster way."""
    queries = scan.Cleaned.of_block(search, task.block, task.first, task.last)
    if not scan.may_scan(search) or not scan.pays(search, queries):
        return None
    parts = []
    for start in range(0, len(queries), lib.MM_LANES):
        struct = queries.struct(start, min(start + lib.MM_LANES, len(queries)))
        lanes = scan.Lanes(search, struct, scan.MOST_HITS)
        try:
            if lanes.scan((task.block, search.blocks)) != lib.MM_OK:
                return None  # the other way meets the same fault, and reports it
        except scan.TooManyHits:
            return None
        parts.append(lanes.found())
    return join(parts)


def edges_of(snapshot: Snapshot, task: Task) -> Array:
    """Those from the task's spectra to later ones."""
    search, base = Search(snapshot, task.options), snapshot.buckets.first_sids[task.block]
    sids = base + np.arange(task.first, task.last)
    if search.is_shared:
        hits, counts, _ = search.run(snapshot.stored.take(sids, ()))
    elif search.mode == "identity":
        queries = snapshot.by_precursor[base + task.first : base + task.last]
        hits, counts = neighbour_hits(search, queries, snapshot.by_precursor, only_later=1)
        sids = sids_of(snapshot, queries)
    elif scanned := _by_scan(search, task):
        hits, counts, _ = scanned
    else:
        later = snapshot.table.pointer + task.block, search.blocks - task.block
        kernel = partial(lib.mm_join, *later, search.struct, task.first, task.last)
        hits, counts = _scored(kernel, len(sids))
    edges = as_edges(sids, hits, counts, 1 if search.is_shared else MILLIONTHS)
    return edges[edges["node1"] < edges["node2"]] if search.is_shared else edges
