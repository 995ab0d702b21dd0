"""Database search, and the peptide index."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mmindex import files
from mmindex.api.inputs import Inputs, Scheduler, batches
from mmindex.api.peptide_jobs import on_cluster
from mmindex.api.peptide_options import DigestJobOptions, IdentifyJobOptions, several
from mmindex.errors import OutputError, UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.candidates import Searched
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.index_options import recorded_options
from mmindex.peptides.identify.job import identified
from mmindex.peptides.identify.options import IdentifyOptions
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.protein_files import searched_proteins
from mmindex.peptides.identify.reporters import Reporters
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.search import prepare_worker
from mmindex.peptides.identify.settings import from_keywords, note_bare_cysteine
from mmindex.peptides.identify.stretches import Workers
from mmindex.peptides.jobs import Done, Job
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.question import asked
from mmindex.spectra.spool import Spool

_THREAD_SPECTRA = 2500  # enough to pay for the walks over a tryptic database
_TASK_SPECTRA = 500


@takes(DigestJobOptions)
def digest(
    fasta: Input | Proteins, path: files.PathLike, options: DigestJobOptions
) -> dict[str, Any]:
    """Write the peptides of some proteins and their fragment index, and return what it holds."""
    notes, name, own = Notes(), os.fspath(path), recorded_options(options.given())
    if os.path.exists(name) and not (options.force and os.path.isfile(name)):
        raise OutputError(f"{name}: the file exists; use --force to replace it")
    if isinstance(fasta, str | os.PathLike) and files.same_file(os.fspath(fasta), name):
        raise UsageError(f"{name}: the output cannot also be an input")
    options.note_unused(notes)
    note_bare_cysteine(options.given(), notes)
    database = Database(load_proteins(fasta, notes), from_keywords(own))
    files.sweep(os.path.dirname(os.path.realpath(name)))
    with files.stream_to(name) as out:
        peptide_index.write(out, database, own, thread_count(options.threads), options.progress)
    notes.update(database.notes)
    notes.warn()
    return PeptideIndex(name).info()


@takes(IdentifyJobOptions)
def identify(
    fasta: Input | Proteins, spectra: Inputs, options: IdentifyJobOptions
) -> Identifications | Any:
    """Find the peptide of each spectrum among some proteins.

    `fasta` may also be a peptide index that `digest` wrote, or the index of a spectral library.
    `spectra` is a file, a folder or a spectrum, or any iterable of them. Settings that are not
    given are measured for each run.

    With `peptide`, the result is a `Sightings`, which tells where those peptides were seen.
    `spectra` may then be an index of runs, also an open one, and no setting is measured.
    """
    if options.is_by_sequence:
        from mmindex.api.sightings import sightings

        seen = sightings(fasta, spectra, options)
        return asked(seen, options, database=fasta, spectra=spectra)
    notes, threads = Notes(), thread_count(options.threads)
    more = several(options.more_fasta)
    given = options.part(IdentifyOptions).given()
    search: Callable[..., Identifications]
    if isinstance(fasta, str | os.PathLike) and files.is_index(fasta):
        from mmindex.peptides.identify.library.job import identified_in_library

        if more:
            raise UsageError("--fasta does not go with a library; add more spectra to its index")
        if options.scheduler:
            notes.unused("--scheduler", "a library is searched on this machine")
        search = partial(identified_in_library, os.fspath(fasta), given, threads=threads)
    else:
        searched = searched_proteins(fasta, more, given, notes)
        search = partial(identified, searched, workers=_workers(options.scheduler, threads))
    reader = Reader(options, notes, wants_ms2=True, wants_ms3=True, threads=threads)
    result = search(
        (spectrum for batch in batches(spectra, reader) for spectrum in batch.expanded()),
        Reporters(options.reporters, options.ms_level, notes),
        notes=notes,
        fdr=options.fdr,
        spool=Spool() if options.keep_spectra else None,
        progress=options.progress,
    )
    result.format_of = reader.format_of
    notes.warn()
    return asked(result, options, database=fasta, spectra=spectra)


def _workers(scheduler: Scheduler | None, threads: int) -> Workers:
    if not scheduler:
        return Workers(threads, _THREAD_SPECTRA * threads)

    def remote(database: Database, jobs: Iterator[Job]) -> Iterator[Done[Searched]]:
        return on_cluster(scheduler, prepare_worker, database.proteins, database.settings, jobs)

    return Workers(threads, _TASK_SPECTRA, remote)
