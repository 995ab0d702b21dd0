"""Running `identify` or `denovo` over groups of spectra, here or on a cluster."""

import functools
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from mmindex.api.inputs import Scheduler
from mmindex.formats.all_inputs import Progress
from mmindex.notes import Notes
from mmindex.peptides.proteins import Proteins
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

Row = TypeVar("Row")
Job = tuple[list[Spectrum], int]  # some spectra, and the number of the first
Done = tuple[list[Row], Notes]
Work = Callable[[Job], Done[Row]]
Prepare = Callable[[Any, Any], Work[Row]]  # from the proteins, if any, and the settings


_prepared: dict[bytes, Work[Any]] = {}  # on a worker: for the last job, by its token


def _on_worker(token: bytes, job: Job, setting: bytes) -> Done[Any]:
    work = _prepared.get(token)
    if work is None:
        prepare, *arguments = pickle.loads(setting)
        _prepared.clear()
        work = _prepared[token] = prepare(*arguments)
    return work(job)


def on_cluster(
    scheduler: Scheduler,
    prepare: Prepare[Row],
    proteins: Proteins | None,
    settings: Any,
    jobs: Iterator[Job],
) -> Iterator[Done[Row]]:
    """The proteins are sent, so the workers need see no file."""
    from mmindex.cluster.connection import Cluster

    with Cluster(scheduler) as cluster:
        cluster.require([])
        setting = cluster.share(pickle.dumps((prepare, proteins, settings)))
        yield from cluster.map(functools.partial(_on_worker, os.urandom(8)), jobs, shared=[setting])


def gather(
    groups: Iterable[list[Spectrum]],
    run: Callable[[Iterator[Job]], Iterable[Done[Row]]],
    notes: Notes,
    spool: Spool | None,
    progress: Progress | None,
) -> tuple[list[Row], int]:
    """Every job's rows in order, and the number of spectra."""
    starts, rows = [0], list[Row]()

    def jobs() -> Iterator[Job]:
        for group in groups:
            if spool:
                spool.add(group)
            starts.append(starts[-1] + len(group))
            yield group, starts[-2]

    for number, (found, own_notes) in enumerate(run(jobs())):
        rows += found
        notes.update(own_notes)
        if progress:
            progress(starts[number + 1] - starts[number])
    return rows, starts[-1]
