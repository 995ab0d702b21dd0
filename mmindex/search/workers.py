"""What the searches need of a cluster. `cluster.scanning.RemoteIndex` provides it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from mmindex.search.kernel_hits import Found
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch

Result = TypeVar("Result")


class Workers(Protocol):
    """Other processes that have the same snapshot of an index."""

    def search(self, options: SearchOptions, queries: Batch) -> Iterator[tuple[Batch, Found]]:
        """Some of the queries at a time, with their hits."""

    def over_segments(
        self, work: Callable[[Snapshot, Any], Result], asked: Any
    ) -> Iterator[Result]:
        """The results of a function on each range of segments, in order."""

    def on_whole(
        self, work: Callable[[Snapshot, Any], Result], tasks: Iterable[Any]
    ) -> Iterator[Result]:
        """The results of a function for each task, which gets all the segments."""
