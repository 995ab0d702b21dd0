"""De novo sequencing, and the compositions of a mass."""

from collections.abc import Iterator
from typing import Any

from mmindex.api.inputs import Inputs, Scheduler, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
from mmindex.errors import UsageError
from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Progress, Reader
from mmindex.formats.source import Input
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, thread_count
from mmindex.peptides.chemistry import added_mass
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.compositions import HEAVIEST_COMPOSED, Decomposer
from mmindex.peptides.denovo.engine import Answer, Engine
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.denovo.settings import Settings, settings_of
from mmindex.peptides.modifications import ModificationsLike, parse_modifications
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.spool import Spool
from mmindex.spectra.tolerance import ToleranceLike, tolerance_of

_THREAD_SPECTRA, _TASK_SPECTRA = 32, 250


def _prepare(proteins: Proteins | None, settings: Settings) -> Work[Answer]:
    engine = Engine(settings, proteins)
    return lambda job: engine.answers(*job)


def denovo(
    spectra: Inputs,
    method: str = "ions",
    top: int = 3,
    *,
    fasta: Input | Proteins | None = None,
    keep_spectra: bool = False,
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    strict: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
    **options: Any,
) -> Answers:
    """Read the peptide of each spectrum from the spectrum alone.

    Args:
        spectra: a file, a folder or a spectrum, or any iterable of them.
        method: "ions", or "ambiguity" for the method of Ulate's thesis.
        top: answers for each spectrum.
        fasta: proteins in which to look up each answer's confident tags.
        keep_spectra: keep them in a temporary file, for reports.
        progress: called with the number of further spectra done.
        options: tolerance, precursor_tolerance, instrument, enzyme, fixed_mods, variable_mods,
            common_mods, gaps, beam, min_peaks, ion, peaks, resolution and index_mass, as
            docs/denovo.md describes them.
    """
    settings, notes, cores = settings_of(method, top, **options), Notes(), thread_count(threads)
    reader = Reader(ReadOptions(input_format, ms_levels(ms_level), centroid, None, strict), notes)
    proteins = None if fasta is None else load_proteins(fasta, notes)
    if proteins is not None:
        proteins.refuse_nucleotides()
        proteins.note_unknown(notes)

    def run(jobs: Iterator[Job]) -> Iterator[Done[Answer]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, proteins, settings, jobs)
        return ordered_map(_prepare(proteins, settings), jobs, cores, 2)

    spool, size = Spool() if keep_spectra else None, _TASK_SPECTRA if scheduler else _THREAD_SPECTRA
    rows, count = gather(groups(spectra, reader, size), run, notes, spool, progress)
    notes.warn()
    return Answers(rows, count, spool, settings, proteins is not None)


def compose(
    mass: float,
    tolerance: ToleranceLike = "0.02Da",
    *,
    limit: int = 100,
    mass_as: str = "residues",
    fixed_mods: ModificationsLike = "C+57.0215",
    variable_mods: ModificationsLike = "M+15.9949",
) -> Compositions:
    """The sets of residues that weigh a mass, closest first.

    Args:
        limit: how many to list; 0 for all. The result's `total` counts them all.
        mass_as: "residues" for their bare sum, "neutral" with water, or "mh" with a proton too.
    """
    within, bare = tolerance_of(tolerance), mass - added_mass(mass_as)
    if not 0 < bare <= HEAVIEST_COMPOSED:
        raise UsageError(
            f"the residues must weigh over 0 and at most {HEAVIEST_COMPOSED:,} Da, not {bare:g}"
        )
    if within.at(mass) > 10 or limit < 0:
        raise UsageError("the tolerance must be at most 10 Da, and the limit 0 or more")
    mods = parse_modifications(fixed_mods), parse_modifications(variable_mods)
    if any(one.terminus for some in mods for one in some):
        raise UsageError("a composition has no termini: take their modifications off the mass")
    residues = alphabet.residues(*mods)
    decomposer = Decomposer(residues, bare, within.at(mass))
    return Compositions([*decomposer.closest(limit)], decomposer.count, bare, within, residues)
