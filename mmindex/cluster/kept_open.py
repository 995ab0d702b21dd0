"""The index that a worker keeps open between tasks.

The tasks of a job then share its tables, and what a filter has selected. An idle worker lets go of
it, since Windows cannot replace an open file and no system frees the space of a deleted one.
"""

import contextlib
import functools
import gc
import threading
from collections.abc import Iterator

from mmindex.cluster.connection import OutOfReach, memory_limit
from mmindex.errors import BadIndexError
from mmindex.index.layout import Commit
from mmindex.index.mapped import MappedIndex
from mmindex.search.snapshot import Snapshot

IDLE_SECONDS = 5.0
_KEPT_PARTS = 64


class _OpenIndex:
    def __init__(self, path: str, commit: Commit) -> None:
        try:
            index = MappedIndex(path, warns=False, commit=commit)
        except BadIndexError:
            raise OutOfReach(
                f"{path}: a worker does not find the index as it was opened, so that work is done "
                "here; if the index was compacted or replaced, open it again"
            ) from None
        limit = memory_limit()
        index.is_metered = bool(limit and commit.end > limit / 4)
        self.part = functools.lru_cache(_KEPT_PARTS)(lambda *ends: Snapshot(index.part(*ends)))


_opened = functools.lru_cache(1)(_OpenIndex)
_lock = threading.Lock()
_running = 0  # tasks
_closer: threading.Timer | None = None


def _close() -> None:
    _opened.cache_clear()
    gc.collect()  # the map lasts as long as anything refers to it


def _count_tasks(change: int) -> None:
    global _running, _closer
    with _lock:
        _running += change
        if _closer:
            _closer.cancel()
        if not _running:
            _closer = threading.Timer(IDLE_SECONDS, _close)
            _closer.daemon = True
            _closer.start()


@contextlib.contextmanager
def segments_of(path: str, commit: Commit, segments: tuple[int, int]) -> Iterator[Snapshot]:
    """For one task: a range of the segments of an index, as they were at that commit."""
    with contextlib.ExitStack() as afterwards:
        _count_tasks(1)
        afterwards.callback(_count_tasks, -1)
        snapshot = _opened(path, commit).part(*segments)
        afterwards.callback(snapshot.index.release)
        yield snapshot
