"""De novo sequencing, and the compositions of a mass."""

from collections.abc import Iterator
from itertools import chain, groupby, islice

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
from mmindex.peptides.denovo.measuring import FIRST_SPECTRA, Measured, measured, runs
from mmindex.peptides.denovo.options import DenovoOptions
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.denovo.settings import note_unused_by_method, worked_out
from mmindex.peptides.identify.reporters import Reporters
from mmindex.peptides.jobs import Done, Job, gather
from mmindex.peptides.proteins import load_proteins
from mmindex.question import asked
from mmindex.spectra.spectrum import Spectrum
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
    reader = Reader(options, notes, wants_ms2=True, wants_ms3=True, threads=cores)
    proteins = None if fasta is None else load_proteins(fasta, notes)
    if proteins is not None:
        proteins.refuse_nucleotides()
        proteins.note_unknown(notes)

    size = _TASK_SPECTRA if scheduler else group_size(settings)
    given = dict(vars(options.part(DenovoOptions)))  # with a None that stands for no modification
    reporters = Reporters(None, options.ms_level, notes)
    stream = reporters.to_search(chain.from_iterable(groups(spectra, reader, size)))
    found: list[Measured] = []

    def measured_groups() -> Iterator[list[Spectrum]]:
        """No group spans two runs, and `found` ends with the run of the latest group."""
        is_measured = options.auto and settings.method == "ions"
        for source, own in runs(stream) if is_measured else [(None, stream)]:
            if is_measured:
                start = list(islice(own, FIRST_SPECTRA))
                ms3 = reporters.ms3_sample(start[0].source)
                found.append(measured(source, start, ms3, given, cores, notes))
                own = chain(start, own)
            else:
                found.append(Measured(source, settings))
            while group := list(islice(own, size)):
                yield group

    def run(jobs: Iterator[Job]) -> Iterator[Done[Answer]]:
        for chosen, own in groupby(jobs, lambda _: found[-1].settings):
            if scheduler:
                yield from on_cluster(scheduler, prepare_worker, proteins, chosen, own)
            else:
                yield from ordered_map(prepare_worker(proteins, chosen), own, cores, 2)

    spool = Spool() if options.keep_spectra else None
    rows, count = gather(measured_groups(), run, notes, spool, options.progress)
    notes.warn()
    first = found[0].settings if found else settings
    answers = Answers(rows, count, spool, first, proteins is not None, notes.lines(), found)
    return asked(answers, options, spectra=spectra)


@takes(ComposeOptions)
def compose(mass: float, options: ComposeOptions) -> Compositions:
    """The sets of residues that weigh a mass, closest first. The result's `total` counts all."""
    mass = plain(mass)
    if not isinstance(mass, int | float):
        raise UsageError(f"the mass must be a number, not {shown(mass)}")
    return asked(compositions_of(mass, options), options)
