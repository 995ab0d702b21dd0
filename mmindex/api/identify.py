"""Database search."""

from collections.abc import Iterator
from typing import Any

from mmindex.api.inputs import Inputs, Scheduler, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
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
from mmindex.spectra.spool import Spool

_THREAD_SPECTRA = 1000  # enough to pay for one walk over a tryptic database
_TASK_SPECTRA = 500


def _prepare(proteins: Proteins, settings: Settings) -> Work[Match]:
    database = Database(proteins, settings)
    return lambda job: identify_batch(database, *job, 1)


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
    settings, notes, cores = settings_of(preset, top, **options), Notes(), thread_count(threads)
    if fdr is not None and not 0 <= fdr <= 1:
        raise UsageError(f"the false discovery rate is a fraction from 0 to 1, not {fdr}")
    reader = Reader(ReadOptions(input_format, ms_levels(ms_level), centroid, None, strict), notes)
    database = Database(load_proteins(fasta, notes), settings)
    notes.update(database.notes)
    if not settings.digest.ends_needed:
        for name in {"missed_cleavages", "semi"} & {k for k, v in options.items() if v is not None}:
            notes.unused(f"--{name.replace('_', '-')}", "there is no enzyme")
    if not settings.variable and options.get("max_variable_mods") is not None:
        notes.unused("--max-variable-mods", "there is no variable modification")
    if fdr is not None and database.decoys.weight is None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")

    def run(jobs: Iterator[Job]) -> Iterator[Done[Match]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, database.proteins, settings, jobs)
        return (identify_batch(database, *job, cores) for job in jobs)

    spool = Spool() if keep_spectra else None
    size = _TASK_SPECTRA if scheduler else _THREAD_SPECTRA * cores
    matches, count = gather(groups(spectra, reader, size), run, notes, spool, progress)
    result = Identifications(matches, database, count, fdr, spool)
    notes.warn()
    return result
