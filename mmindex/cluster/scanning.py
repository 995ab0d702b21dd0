"""Queries and searches on a cluster: workers scan ranges of segments, and the client merges."""

import functools
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mmindex.cluster import kept_open
from mmindex.cluster.connection import Cluster
from mmindex.index.layout import Commit
from mmindex.query.candidates import Candidates
from mmindex.query.output import Piece, piece_jobs
from mmindex.query.reconstruct import Query, join_candidates
from mmindex.search.batches import search_batches
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import Found, join, merge
from mmindex.search.options import SearchOptions
from mmindex.search.scan import LEAST_GATHERED_SCORE
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.spectrum import Spectrum, query_mz

Result = TypeVar("Result")

_TASK_QUERIES = 256
_IDENTITY_QUERIES = 16
_TASK_SEGMENTS = 16
_TASK_PEAKS = 1 << 21  # reconstructed: bounds the text that one task returns
_TASK_BLOCKS = 256


class _Share(NamedTuple):
    """Part of one query's work. Its blocks count from the first of the task's segments."""

    spectrum: Spectrum
    blocks: tuple[int, int]
    is_last: bool


class _Task(NamedTuple):
    """Some segments of one committed state of an index, and the queries for them."""

    path: str
    commit: Commit
    segments: tuple[int, int]
    queries: Any


def _on_worker(work: Callable[[Snapshot, Any], Result], task: _Task) -> Result:
    with kept_open.segments_of(task.path, task.commit, task.segments) as snapshot:
        return work(snapshot, task.queries)


def _reconstruct(snapshot: Snapshot, shares: Sequence[_Share]) -> Candidates:
    ((spectrum, blocks, _),) = shares
    query = Query(snapshot.buckets, query_mz(spectrum))
    return join_candidates([*map(query.piece, query.ranges(_TASK_PEAKS, blocks))])


def _write(format: str, least: int, snapshot: Snapshot, shares: Sequence[_Share]) -> list[Piece]:
    return [
        piece._replace(
            text=[np.concatenate(piece.text)] if piece.text else [],
            ends_query=piece.ends_query and is_last,
        )
        for spectrum, blocks, is_last in shares
        for piece in (
            job() for job in piece_jobs(snapshot.buckets, spectrum, format, least, blocks)
        )
    ]


def _search(options: SearchOptions, snapshot: Snapshot, queries: Batch) -> Found:
    return join(
        list(search_batches(Search(snapshot, options), [queries], 1, lambda _, found: found))
    )


class RemoteIndex:
    """An open index's work, done by a cluster on the very state that the client opened."""

    def __init__(self, snapshot: Snapshot, scheduler: Any) -> None:
        self._snapshot, self._index, self._path = snapshot, snapshot.index, snapshot.location
        self.cluster = Cluster(scheduler)
        try:
            self.cluster.require([self._path])
        except BaseException:
            self.cluster.close()
            raise

    def _map(
        self, work: Callable[[Snapshot, Any], Result], jobs: Iterable[tuple[tuple[int, int], Any]]
    ) -> Iterator[Result]:
        def here(task: _Task) -> Result:
            return work(Snapshot(self._index.part(*task.segments)), task.queries)

        tasks = (_Task(self._path, self._index.state.commit, *job) for job in jobs)
        return self.cluster.map(functools.partial(_on_worker, work), tasks, here)

    def _shares(
        self, spectra: Iterable[Spectrum]
    ) -> Iterator[tuple[tuple[int, int], list[_Share]]]:
        """Segments and their shares. A large result is cut, and small ones go together."""
        table = self._snapshot.buckets
        segments, shares, peaks = (0, 0), list[_Share](), 0
        for spectrum in spectra:
            query = Query(table, query_mz(spectrum))
            for first, last in query.ranges(_TASK_PEAKS, most_blocks=_TASK_BLOCKS):
                starts = table.first_blocks
                own = bisect_right(starts, first) - 1, bisect_left(starts, last)
                size = query.postings(first, last)
                if shares and (own != segments or peaks + size > _TASK_PEAKS or len(shares) == 32):
                    yield segments, shares
                    shares, peaks = [], 0
                blocks = first - starts[own[0]], last - starts[own[0]]
                shares.append(_Share(spectrum, blocks, last == len(table.blocks)))
                segments, peaks = own, peaks + size
        if shares:
            yield segments, shares

    def candidates(self, spectrum: Spectrum) -> Candidates:
        jobs = ((own, [share]) for own, shares in self._shares([spectrum]) for share in shares)
        return join_candidates(list(self._map(_reconstruct, jobs)))

    def pieces(self, spectra: Iterable[Spectrum], format: str, min_matches: int) -> Iterator[Piece]:
        work = functools.partial(_write, format, min_matches)
        for made in self._map(work, self._shares(spectra)):
            yield from made

    def _ranges(self) -> list[tuple[int, int]]:
        segments = len(self._index.entries)
        count = min(max(self.cluster.planned_slots, -(-segments // _TASK_SEGMENTS)), segments)
        return list(pairwise(segments * number // count for number in range(count + 1)))

    def over_segments(
        self, work: Callable[[Snapshot, Any], Result], asked: Any
    ) -> Iterator[Result]:
        """The results of a function on each range of segments, in order."""
        return self._map(work, ((part, asked) for part in self._ranges()))

    def on_whole(
        self, work: Callable[[Snapshot, Any], Result], tasks: Iterable[Any]
    ) -> Iterator[Result]:
        """The results of a function for each task, which gets all the segments."""
        return self._map(work, (((0, len(self._index.entries)), task) for task in tasks))

    def search(self, options: SearchOptions, queries: Batch) -> Iterator[tuple[Batch, Found]]:
        ranges, slots = self._ranges(), self.cluster.planned_slots
        count = len(ranges)
        size = -(-len(queries) * count // slots)
        if 0 < options.top <= 1000 or options.min_score >= LEAST_GATHERED_SCORE:
            size = min(size, _TASK_QUERIES)
        else:  # every spectrum may be a hit, or in identity mode every one of the precursor
            size = min(size, _IDENTITY_QUERIES if options.chosen_mode == "identity" else 1)
        groups = [queries.slice(start, start + size) for start in range(0, len(queries), size)]
        jobs = ((part, group) for group in groups for part in ranges)
        results = self._map(functools.partial(_search, options), jobs)
        for group in groups:
            yield group, merge(list(islice(results, count)), options.top)
