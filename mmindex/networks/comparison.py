"""Comparing all spectra with each other, through a temporary index."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import InputError, UsageError
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.native import Array
from mmindex.networks import joining
from mmindex.networks.options import (
    GraphJobOptions,
)
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, thread_count
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.cleaning import Cleaning

Connect = Callable[[Snapshot], contextlib.AbstractContextManager[Workers]]
Run = Callable[[Callable[[Snapshot, Any], Any], Iterable[Any]], Iterator[Any]]


class Comparison(NamedTuple):
    """How a job runs: its options, and what connects it to a cluster if it has one."""

    options: GraphJobOptions
    connect: Connect | None

    @property
    def threads(self) -> int:
        return thread_count(self.options.threads)

    @contextlib.contextmanager
    def indexed(
        self,
        spectra: Iterable[AnyBatch],
        cleaning: Cleaning,
        asked: SearchOptions,
        notes: Notes,
    ) -> Iterator[tuple[Search, Array]]:
        """A search of a temporary index, and its spectra's rows. Workers must be able to see it."""
        asked.check()
        settings = IndexSettings.of(IndexOptions())._replace(
            cleaning=cleaning, block_spectra=joining.BLOCK_SPECTRA
        )
        within = self.options.scratch or (os.getcwd() if self.connect else None)
        with temporary_index(spectra, settings, self.threads, within, notes) as index:
            if not index.spectra:
                raise InputError("there are no spectra to compare")
            search = Search(Snapshot(index), asked)
            rows = search.snapshot.stored.records(np.arange(index.spectra), ()).rows
            if asked.min_score > 1 and not search.is_shared:
                raise UsageError(
                    f"--min-score must be 0 to 1, not {asked.min_score:g}", option="min_score"
                )
            if search.mode != "open" or asked.precursor_delta:
                notes.count(
                    "left {} alone for lack of a precursor",
                    int(np.isnan(rows["precursor_mz"]).sum()),
                )
            signs = [np.count_nonzero(rows["polarity"] == sign) for sign in (1, -1)]
            if all(signs):
                notes.remark(
                    f"{signs[0]:,} spectra are positive and {signs[1]:,} negative; none is "
                    "joined to the other kind"
                )
            yield search, rows

    @contextlib.contextmanager
    def running(self, snapshot: Snapshot) -> Iterator[Run]:
        """What calls a function with the snapshot and each task, on threads or on the cluster."""
        if self.connect:
            with self.connect(snapshot) as workers:
                yield workers.on_whole
        else:
            yield lambda work, tasks: ordered_map(
                partial(work, snapshot), tasks, self.threads, 4, is_long=True
            )

    def pairs(self, run: Run, tasks: list[joining.Task]) -> Iterator[Array]:
        """The edges of each task."""
        for edges, task in zip(run(joining.edges_of, tasks), tasks):
            yield edges
            if self.options.progress:
                self.options.progress(task.last - task.first)
