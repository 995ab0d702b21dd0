"""De novo sequencing, and the compositions of a mass."""

from collections.abc import Iterator

from mmindex.api.inputs import Inputs, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
from mmindex.api.peptide_options import ComposeOptions, DenovoJobOptions
from mmindex.errors import UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.notes import Notes
from mmindex.option_values import plain, shown
from mmindex.options import takes
from mmindex.parallel import ordered_map, thread_count
from mmindex.peptides.chemistry import added_mass
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.compositions import HEAVIEST_COMPOSED, Decomposer
from mmindex.peptides.denovo.engine import Answer, Engine
from mmindex.peptides.denovo.options import UNUSED_BY
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.denovo.settings import DenovoSettings, worked_out
from mmindex.peptides.modifications import parse_modifications, variable_over
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.spool import Spool
from mmindex.spectra.tolerance import tolerance_of

_TASK_SPECTRA = 250
_THREAD_PATHS = 4096  # spectra × beam: little enough that Ctrl-C need not wait


def _prepare(proteins: Proteins | None, settings: DenovoSettings) -> Work[Answer]:
    engine = Engine(settings, proteins)
    return lambda job: engine.answers(*job)


@takes(DenovoJobOptions)
def denovo(spectra: Inputs, options: DenovoJobOptions) -> Answers:
    """Read the peptide of each spectrum from the spectrum alone.

    `spectra` is a file, a folder or a spectrum, or any iterable of them.
    """
    settings, notes, cores = worked_out(options), Notes(), thread_count(options.threads)
    method, fasta, scheduler = options.method, options.fasta, options.scheduler
    for_lookup = ("enzyme", "common_mods") * (method == "ambiguity" and fasta is None)
    given = options.given()
    if unused := [k.replace("_", "-") for k in UNUSED_BY[method] + for_lookup if k in given]:
        notes.remark(f"the {method} method does not use these options: {', '.join(unused)}")
    reader = Reader(options, notes, wants_ms2=True, threads=cores)
    proteins = None if fasta is None else load_proteins(fasta, notes)
    if proteins is not None:
        proteins.refuse_nucleotides()
        proteins.note_unknown(notes)

    def run(jobs: Iterator[Job]) -> Iterator[Done[Answer]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, proteins, settings, jobs)
        return ordered_map(_prepare(proteins, settings), jobs, cores, 2)

    spool = Spool() if options.keep_spectra else None
    size = _TASK_SPECTRA if scheduler else max(min(_THREAD_PATHS // settings.beam, 32), 1)
    rows, count = gather(groups(spectra, reader, size), run, notes, spool, options.progress)
    notes.warn()
    return Answers(rows, count, spool, settings, proteins is not None, notes.lines())


@takes(ComposeOptions)
def compose(mass: float, options: ComposeOptions) -> Compositions:
    """The sets of residues that weigh a mass, closest first. The result's `total` counts all."""
    mass = plain(mass)
    if not isinstance(mass, int | float):
        raise UsageError(f"the mass must be a number, not {shown(mass)}")
    within, added = tolerance_of(options.tolerance), added_mass(options.mass_as)
    if not 0 < mass - added <= HEAVIEST_COMPOSED:
        most = f"{HEAVIEST_COMPOSED + added:,g}"
        raise UsageError(f"the mass must be over {added:g} and at most {most} Da, not {mass:g}")
    if within.at(mass) > 10:
        raise UsageError(f"the tolerance must be at most 10 Da, not {within}")
    fixed = parse_modifications(options.fixed_mods)
    mods = fixed, variable_over(options.variable_mods, fixed)
    if any(one.terminus for some in mods for one in some):
        raise UsageError("a composition has no termini: name a residue, as in Acetyl@K")
    residues = alphabet.residues(*mods)
    decomposer = Decomposer(residues, mass, added, within.at(mass))
    rows = [*decomposer.closest(options.limit)]
    return Compositions(rows, decomposer.count, mass, mass - added, within, residues)
