"""De novo sequencing, and the compositions of a mass."""

from collections.abc import Iterator

from mmindex.api.inputs import Inputs, groups
from mmindex.api.peptide_jobs import on_cluster
from mmindex.api.peptide_options import ComposeOptions, DenovoJobOptions
from mmindex.errors import UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.notes import Notes
from mmindex.option_values import plain, shown
from mmindex.options import takes
from mmindex.parallel import ordered_map, thread_count
from mmindex.peptides.denovo.compose import compositions_of
from mmindex.peptides.denovo.engine import Answer, group_size, prepare_worker
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.denovo.settings import note_unused_by_method, worked_out
from mmindex.peptides.jobs import Done, Job, gather
from mmindex.peptides.proteins import load_proteins
from mmindex.spectra.spool import Spool

_TASK_SPECTRA = 250


@takes(DenovoJobOptions)
def denovo(spectra: Inputs, options: DenovoJobOptions) -> Answers:
    """Read the peptide of each spectrum from the spectrum alone.

    `spectra` is a file, a folder or a spectrum, or any iterable of them.
    """
    settings, notes, cores = worked_out(options), Notes(), thread_count(options.threads)
    fasta, scheduler = options.fasta, options.scheduler
    note_unused_by_method(options, fasta is not None, notes)
    reader = Reader(options, notes, wants_ms2=True, threads=cores)
    proteins = None if fasta is None else load_proteins(fasta, notes)
    if proteins is not None:
        proteins.refuse_nucleotides()
        proteins.note_unknown(notes)

    def run(jobs: Iterator[Job]) -> Iterator[Done[Answer]]:
        if scheduler:
            return on_cluster(scheduler, prepare_worker, proteins, settings, jobs)
        return ordered_map(prepare_worker(proteins, settings), jobs, cores, 2)

    spool = Spool() if options.keep_spectra else None
    size = _TASK_SPECTRA if scheduler else group_size(settings)
    rows, count = gather(groups(spectra, reader, size), run, notes, spool, options.progress)
    notes.warn()
    return Answers(rows, count, spool, settings, proteins is not None, notes.lines())


@takes(ComposeOptions)
def compose(mass: float, options: ComposeOptions) -> Compositions:
    """The sets of residues that weigh a mass, closest first. The result's `total` counts all."""
    mass = plain(mass)
    if not isinstance(mass, int | float):
        raise UsageError(f"the mass must be a number, not {shown(mass)}")
    return compositions_of(mass, options)
