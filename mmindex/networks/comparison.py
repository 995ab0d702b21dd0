"""Comparing all spectra with each other, through a temporary index."""

import contextlib
import copy
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import InputError, UsageError, spectra_count
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.native import Array
from mmindex.networks import joining
from mmindex.networks.options import GraphJobOptions
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, thread_count
from mmindex.search.engine import Search
from mmindex.search.options import SCORES, SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.batch import AnyBatch, Batch
from mmindex.spectra.cleaning import Cleaning

Connect = Callable[[Snapshot], contextlib.AbstractContextManager[Workers]]
Run = Callable[[Callable[[Snapshot, Any], Any], Iterable[Any]], Iterator[Any]]


def _with_known_polarity(batch: AnyBatch) -> AnyBatch:
    """A negative charge tells the polarity. A positive one does not: files often omit its sign."""
    if isinstance(batch, Batch):
        is_negative = (batch.rows["charge"] < 0) & (batch.rows["polarity"] == 0)
        if is_negative.any():
            batch = copy.copy(batch)
            batch.rows = batch.rows.copy()
            batch.rows["polarity"][is_negative] = -1
    return batch


def _note_polarities(signs: Array, notes: Notes) -> None:
    positive, negative, unknown = (int(np.count_nonzero(signs == sign)) for sign in (1, -1, 0))
    if positive and negative:
        remark = f"positive spectra ({positive:,}) are not joined to negative ones ({negative:,})"
        if unknown:
            remark += f", but {spectra_count(unknown)} of unknown polarity may join either kind"
        notes.remark(remark)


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
        if asked.min_score > 1 and SCORES[asked.score].kernel:
            why = f"--min-score must be 0 to 1, not {asked.min_score:g}"
            raise UsageError(why, option="min_score")
        settings = IndexSettings.of(IndexOptions())._replace(
            cleaning=cleaning, block_spectra=joining.BLOCK_SPECTRA
        )
        within = self.options.scratch or (os.getcwd() if self.connect else None)
        spectra = map(_with_known_polarity, spectra)
        with temporary_index(spectra, settings, self.threads, within, notes) as index:
            if not index.spectra:
                raise InputError("there are no spectra to compare")
            search = Search(Snapshot(index), asked)
            rows = search.snapshot.stored.records(np.arange(index.spectra), ()).rows
            if search.mode != "open" or asked.precursor_delta:
                notes.count(
                    "left {} alone for lack of a precursor",
                    int(np.isnan(rows["precursor_mz"]).sum()),
                )
            _note_polarities(rows["polarity"], notes)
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
