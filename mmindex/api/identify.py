"""Database search."""

from collections.abc import Iterator

from mmindex.api.inputs import Inputs, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
from mmindex.api.peptide_options import IdentifyJobOptions
from mmindex.errors import UsageError
from mmindex.formats.reader import Reader
from mmindex.formats.source import Input
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import Match, identify_batch
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.settings import IdentifySettings, worked_out
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.options import takes
from mmindex.spectra.spool import Spool

_THREAD_SPECTRA = 1000  # enough to pay for one walk over a tryptic database
_TASK_SPECTRA = 500


def _prepare(proteins: Proteins, settings: IdentifySettings) -> Work[Match]:
    database = Database(proteins, settings)
    return lambda job: identify_batch(database, *job, 1)


@takes(IdentifyJobOptions)
def identify(
    fasta: Input | Proteins, spectra: Inputs, options: IdentifyJobOptions
) -> Identifications:
    """Find the peptide of each spectrum among some proteins.

    `spectra` is a file, a folder or a spectrum, or any iterable of them.
    """
    notes, scheduler, cores = Notes(), options.scheduler, thread_count(options.threads)
    settings, reader = (
        worked_out(options, notes),
        Reader(options, notes, wants_ms2=True, threads=cores),
    )
    database = Database(load_proteins(fasta, notes), settings)
    notes.update(database.notes)
    if options.fdr is not None and database.decoys.weight is None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")

    def run(jobs: Iterator[Job]) -> Iterator[Done[Match]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, database.proteins, settings, jobs)
        return (identify_batch(database, *job, cores) for job in jobs)

    spool = Spool() if options.keep_spectra else None
    size = _TASK_SPECTRA if scheduler else _THREAD_SPECTRA * cores
    matches, count = gather(groups(spectra, reader, size), run, notes, spool, options.progress)
    result = Identifications(matches, database, count, options.fdr, spool, notes.lines())
    result.format_of = reader.format_of
    notes.warn()
    return result
