"""Database search, and the peptide index."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from mmindex import files
from mmindex.api.inputs import Inputs, groups
from mmindex.api.peptide_jobs import on_cluster
from mmindex.api.peptide_options import DigestJobOptions, IdentifyJobOptions
from mmindex.errors import OutputError, UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.candidates import Searched
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.description import description_of
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.fragment_bin import COARSE_BIN, FIRST_SPECTRA, measured_bin
from mmindex.peptides.identify.index_options import agreed_options, recorded_options
from mmindex.peptides.identify.options import IdentifyOptions
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.search import fragment_index, prepare_worker, ranked_matches
from mmindex.peptides.identify.settings import from_keywords
from mmindex.peptides.jobs import Done, Job, gather
from mmindex.peptides.proteins import Proteins, load_proteins, note_numbered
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
) -> Identifications:
    """Find the peptide of each spectrum among some proteins.

    `fasta` may also be a peptide index that `digest` wrote. `spectra` is a file, a folder or a
    spectrum, or any iterable of them.
    """
    notes = Notes()
    scheduler = options.scheduler
    cores = thread_count(options.threads)
    remarks = []
    index = PeptideIndex(os.path.abspath(str(fasta))) if files.is_peptide_index(fasta) else None
    given = options.part(IdentifyOptions).given()
    given = agreed_options(index, given) if index else given
    is_auto = given.get("fragment_bin") == "auto"
    settings = from_keywords(given | {"fragment_bin": COARSE_BIN} if is_auto else given, notes)
    proteins = index.proteins() if index else load_proteins(fasta, notes)
    if index:
        note_numbered(proteins, notes)
    reader = Reader(options, notes, wants_ms2=True, threads=cores)
    format_of = reader.format_of
    if is_auto:  # on a start of the input that does not depend on the threads
        rest = chain.from_iterable(groups(spectra, reader, _TASK_SPECTRA))
        start = list(islice(rest, FIRST_SPECTRA))
        given["fragment_bin"], remark = measured_bin(proteins, given, start, cores)
        settings = from_keywords(given)
        spectra = chain(start, rest)
        reader = Reader(options, notes)
        remarks = [remark]
    database = Database(proteins, settings)
    notes.update(database.notes)
    if options.fdr is not None and database.decoys.weight is None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")

    def run(jobs: Iterator[Job]) -> Iterator[Done[Searched]]:
        if scheduler:
            return on_cluster(scheduler, prepare_worker, proteins, database.settings, jobs)
        return (search_batch(database, *job, cores) for job in jobs)

    spool = Spool() if options.keep_spectra else None
    size = _TASK_SPECTRA if scheduler else _THREAD_SPECTRA * cores
    folder = os.getcwd() if scheduler else None  # the workers must see a temporary index
    with fragment_index(database, index, given, folder, cores, notes):
        parts, count = gather(groups(spectra, reader, size), run, notes, spool, options.progress)
    matches, is_rescored = ranked_matches(database, parts, remarks, cores)
    result = Identifications(
        matches,
        description_of(database),
        count,
        options.fdr,
        spool,
        notes.lines(),
        remarks,
        is_rescored,
    )
    result.format_of = format_of
    notes.warn()
    return result
