"""Database search."""

import functools
import os
from collections.abc import Iterator
from typing import Any

from mmindex.api.inputs import Inputs, Scheduler, groups
from mmindex.errors import UsageError
from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Progress, Reader
from mmindex.formats.source import Input
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import Match, identify_batch
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.settings import Settings, settings_of
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

_THREAD_SPECTRA = 1000  # enough to pay for one walk over a tryptic database
_TASK_SPECTRA = 500

Job = tuple[list[Spectrum], int]  # some spectra, and the number of the first


@functools.lru_cache(1)
def _worker_database(fasta: str | Proteins, settings: Settings, modified: int) -> Database:
    return Database(load_proteins(fasta, Notes()), settings)


def _on_worker(fasta: str | Proteins, settings: Settings, job: Job) -> tuple[list[Match], Notes]:
    modified = os.stat(fasta).st_mtime_ns if isinstance(fasta, str) else 0
    return identify_batch(_worker_database(fasta, settings, modified), *job, 1)


def _on_cluster(
    scheduler: Scheduler, database: Database, jobs: Iterator[Job]
) -> Iterator[tuple[list[Match], Notes]]:
    """Workers read the proteins themselves if those came from a file."""
    from mmindex.cluster.connection import Cluster

    path = database.proteins.path
    with Cluster(scheduler) as cluster:
        cluster.require([path] if path else [])
        yield from cluster.map(
            functools.partial(_on_worker, path or database.proteins, database.settings), jobs
        )


def identify(
    fasta: Input | Proteins,
    spectra: Inputs,
    *,
    preset: str | None = None,
    top: int = 1,
    fdr: float | None = None,
    keep_spectra: bool = False,
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    strict: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
    **options: Any,
) -> Identifications:
    """Find the peptide of each spectrum among some proteins.

    Args:
        spectra: a file or folder, or any iterable of those and of spectra.
        preset: "sequest-1994" for the original method.
        top: matches for each spectrum.
        fdr: keep only the targets with a q-value of at most this.
        keep_spectra: keep them in a temporary file, for `write_library` and reports.
        progress: called with the number of further spectra done.
        options: enzyme, missed_cleavages, semi, min_length, max_length, min_mass, max_mass,
            fixed_mods, variable_mods, max_variable_mods, precursor_tolerance, isotope_errors,
            fragment_bin, fragment_offset, flanks, losses, top_peaks, min_peaks, decoy_prefix and
            decoys, as docs/identify.md describes them.
    """
    settings, notes, threads = settings_of(preset, top, **options), Notes(), thread_count(threads)
    if fdr is not None and not 0 <= fdr <= 1:
        raise UsageError(f"the false discovery rate is a fraction from 0 to 1, not {fdr}")
    reader = Reader(ReadOptions(input_format, ms_levels(ms_level), centroid, None, strict), notes)
    database = Database(load_proteins(fasta, notes), settings)
    database.describe(notes)
    spool, sizes = Spool() if keep_spectra else None, list[int]()

    def jobs() -> Iterator[Job]:
        for group in groups(
            spectra, reader, _TASK_SPECTRA if scheduler else _THREAD_SPECTRA * threads
        ):
            if spool:
                spool.add(group)
            sizes.append(len(group))
            yield group, sum(sizes) - len(group)

    here = (identify_batch(database, *job, threads) for job in jobs())
    matches: list[Match] = []
    for number, (found, own_notes) in enumerate(
        _on_cluster(scheduler, database, jobs()) if scheduler else here
    ):
        matches += found
        notes.update(own_notes)
        if progress:
            progress(sizes[number])
    result = Identifications(matches, database, sum(sizes), fdr, spool)
    notes.warn()
    return result
