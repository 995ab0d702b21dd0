"""Running `identify` or `denovo` on a cluster."""

import functools
import os
import pickle
from collections.abc import Iterator
from typing import Any

from mmindex.api.inputs import Scheduler
from mmindex.peptides.jobs import Done, Job, Prepare, Row, Work
from mmindex.peptides.proteins import Proteins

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
