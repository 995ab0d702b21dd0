"""Queries and searches on a cluster: workers scan ranges of segments, and the client merges."""

import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.cluster.connection import Cluster
from mmindex.errors import ClusterError
from mmindex.index.layout import Commit
from mmindex.index.mapped import MappedIndex
from mmindex.query.candidates import Candidates
from mmindex.query.output import Piece, pieces
from mmindex.query.reconstruct import Query, join_candidates
from mmindex.search.engine import Found, Library, Search, merge
from mmindex.search.options import SearchOptions
from mmindex.spectra.spectrum import Spectrum, query_mz

_TASK_QUERIES = 256
_TASK_PEAKS = 1 << 26  # of the index, times queries: bounds the text that one task returns


class _Range(NamedTuple):
    """Some segments of one committed state of an index."""

    path: str
    commit: Commit
    first: int
    last: int


@functools.lru_cache(1)
def _mapped(path: str, commit: Commit, inode: int) -> MappedIndex:
    return MappedIndex(path, warn=False, commit=commit)


def _library(part: _Range) -> Library:
    try:
        inode = os.stat(part.path).st_ino
    except OSError:
        raise ClusterError(f"{part.path}: a worker cannot see this path") from None
    return Library(_mapped(part.path, part.commit, inode).part(part.first, part.last))


def _reconstruct(task: tuple[_Range, Spectrum]) -> Candidates:
    return Query(_library(task[0]).buckets, query_mz(task[1])).candidates()


def _write(format: str, min_matches: int, task: tuple[_Range, list[Spectrum], bool]) -> list[Piece]:
    part, spectra, is_last = task
    return [
        piece._replace(
            text=[np.concatenate(piece.text)] if piece.text else [],
            ends_query=piece.ends_query and is_last,
        )
        for piece in pieces(_library(part).buckets, spectra, format, min_matches, 1)
    ]


def _search(options: SearchOptions, task: tuple[_Range, Sequence[Spectrum]]) -> list[Found]:
    return list(Search(_library(task[0]), options).many(task[1], 1))


class RemoteIndex:
    """An open index's work, done by a cluster on the very state that the client opened."""

    def __init__(self, index: MappedIndex, scheduler: Any) -> None:
        self._index, self._path = index, os.path.abspath(index.path)
        self.cluster = Cluster(scheduler)
        try:
            self.cluster.require([self._path])
        except BaseException:
            self.cluster.close()
            raise

    def _ranges(self, count: int) -> list[_Range]:
        segments = len(self._index.state.segments)
        count = max(min(count, segments), 1)
        cuts = (segments * number // count for number in range(count + 1))
        return [_Range(self._path, self._index.state.commit, *pair) for pair in pairwise(cuts)]

    def _bounded_ranges(self) -> list[_Range]:
        return self._ranges(-(-self._index.total("postings") // _TASK_PEAKS))

    def candidates(self, spectrum: Spectrum) -> Candidates:
        tasks = ((part, spectrum) for part in self._bounded_ranges())
        return join_candidates(list(self.cluster.map(_reconstruct, tasks)))

    def pieces(self, spectra: Iterable[Spectrum], format: str, min_matches: int) -> Iterator[Piece]:
        ranges, rest = self._bounded_ranges(), iter(spectra)
        together = min(_TASK_PEAKS // (self._index.total("postings") + 1), 32) or 1
        tasks = (
            (part, some, part is ranges[-1])
            for some in iter(lambda: list(islice(rest, together)), [])
            for part in ranges
        )
        for made in self.cluster.map(functools.partial(_write, format, min_matches), tasks):
            yield from made

    def search(self, options: SearchOptions, spectra: Sequence[Spectrum]) -> Iterator[Found]:
        ranges = self._ranges(self.cluster.slots)
        size = -(-len(spectra) * len(ranges) // self.cluster.slots)
        size = min(size, _TASK_QUERIES if 0 < options.top <= 1000 else 1)
        groups = [spectra[start : start + size] for start in range(0, len(spectra), size)]
        tasks = ((part, group) for group in groups for part in ranges)
        results = self.cluster.map(functools.partial(_search, options), tasks)
        for _ in groups:
            for parts in zip(*islice(results, len(ranges))):
                yield merge(parts, options.top)
