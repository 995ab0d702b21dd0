"""Running `identify` or `denovo` over groups of spectra, here or on a cluster."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from mmindex.api.inputs import Scheduler
from mmindex.formats.reader import Progress
from mmindex.notes import Notes
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

Row = TypeVar("Row")
Job = tuple[list[Spectrum], int]  # some spectra, and the number of the first
Done = tuple[list[Row], Notes]
Work = Callable[[Job], Done[Row]]
Prepare = Callable[[Any, Any], Work[Row]]  # from the proteins, if any, and the settings


@functools.lru_cache(1)
def _prepared(
    prepare: Prepare[Row], fasta: str | Proteins | None, settings: Any, modified: int
) -> Work[Row]:
    return prepare(None if fasta is None else load_proteins(fasta, Notes()), settings)


def _on_worker(
    prepare: Prepare[Row], fasta: str | Proteins | None, settings: Any, job: Job
) -> Done[Row]:
    modified = os.stat(fasta).st_mtime_ns if isinstance(fasta, str) else 0
    return _prepared(prepare, fasta, settings, modified)(job)


def on_cluster(
    scheduler: Scheduler,
    prepare: Prepare[Row],
    proteins: Proteins | None,
    settings: Any,
    jobs: Iterator[Job],
) -> Iterator[Done[Row]]:
    """Workers read the proteins themselves if those came from a file."""
    from mmindex.cluster.connection import Cluster

    path = None if proteins is None else proteins.path
    with Cluster(scheduler) as cluster:
        cluster.require([path] if path else [])
        yield from cluster.map(
            functools.partial(_on_worker, prepare, path or proteins, settings), jobs
        )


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
