"""De novo sequencing, and the compositions of a mass."""

from collections.abc import Iterator
from typing import Any

from mmindex.api.inputs import Inputs, Scheduler, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
from mmindex.errors import UsageError, refuse_unknown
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
from mmindex.peptides.denovo.settings import UNUSED_BY, Settings, settings_of
from mmindex.peptides.modifications import ModificationsLike, parse_modifications
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.spectra.spool import Spool
from mmindex.spectra.tolerance import ToleranceLike, tolerance_of

_TASK_SPECTRA = 250
_THREAD_PATHS = 4096  # spectra × beam: little enough that Ctrl-C need not wait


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
    refuse_unknown(options, [name for name in Settings._fields if name not in ("method", "top")])
    settings, notes, cores = settings_of(method, top, **options), Notes(), thread_count(threads)
    for_lookup = ("enzyme", "common_mods") * (method == "ambiguity" and fasta is None)
    if unused := [
        name.replace("_", "-") for name in UNUSED_BY[method] + for_lookup if name in options
    ]:
        notes.remark(f"the {method} method does not use these options: {', '.join(unused)}")
    reader = Reader(ReadOptions(input_format, ms_levels(ms_level), centroid, None, strict), notes)
    proteins = None if fasta is None else load_proteins(fasta, notes)
    if proteins is not None:
        proteins.refuse_nucleotides()
        proteins.note_unknown(notes)

    def run(jobs: Iterator[Job]) -> Iterator[Done[Answer]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, proteins, settings, jobs)
        return ordered_map(_prepare(proteins, settings), jobs, cores, 2)

    spool = Spool() if keep_spectra else None
    size = _TASK_SPECTRA if scheduler else max(min(_THREAD_PATHS // settings.beam, 32), 1)
    rows, count = gather(groups(spectra, reader, size), run, notes, spool, progress)
    notes.warn()
    return Answers(rows, count, spool, settings, proteins is not None)


def compose(
    mass: float,
    tolerance: ToleranceLike = "0.02Da",
    *,
    limit: int | None = 100,
    mass_as: str = "residues",
    fixed_mods: ModificationsLike = "C+57.0215",
    variable_mods: ModificationsLike = "M+15.9949",
) -> Compositions:
    """The sets of residues that weigh a mass, closest first.

    Args:
        limit: how many to list; 0 for all. The result's `total` counts them all.
        mass_as: "residues" for their bare sum, "neutral" with water, or "mh" with a proton too.
    """
    within, added = tolerance_of(tolerance), added_mass(mass_as)
    if not 0 < mass - added <= HEAVIEST_COMPOSED:
        most = f"{HEAVIEST_COMPOSED + added:,g}"
        raise UsageError(f"the mass must be over {added:g} and at most {most} Da, not {mass:g}")
    if within.at(mass) > 10:
        raise UsageError(f"the tolerance must be at most 10 Da, not {within}")
    if (limit or 0) < 0:
        raise UsageError(f"the limit must be 0 or more, not {limit}")
    mods = parse_modifications(fixed_mods), parse_modifications(variable_mods)
    if any(one.terminus for some in mods for one in some):
        raise UsageError("a composition has no termini: name a residue, as in Acetyl@K")
    residues = alphabet.residues(*mods)
    decomposer = Decomposer(residues, mass, added, within.at(mass))
    rows = [*decomposer.closest(limit)]
    return Compositions(rows, decomposer.count, mass, mass - added, within, residues)
