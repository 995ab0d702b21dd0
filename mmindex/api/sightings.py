"""The inputs of `identify(peptide=...)`."""

import os
from collections.abc import Iterable, Iterator
from itertools import groupby

from mmindex import files
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.samples.study import SOURCE, Study
from mmindex.api.index import Index, as_index, snapshot_of
from mmindex.api.inputs import Inputs, items_of, more_batches
from mmindex.api.peptide_jobs import on_cluster
from mmindex.api.peptide_options import IdentifyJobOptions, several
from mmindex.errors import UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.peptides.identify.options import IdentifyOptions
from mmindex.peptides.identify.protein_files import searched_proteins
from mmindex.peptides.identify.sightings.asked import asked_peptides
from mmindex.peptides.identify.sightings.contest import Contest, Judged, prepare_worker
from mmindex.peptides.identify.sightings.job import sightings_in
from mmindex.peptides.identify.sightings.question import Question, resolutions_of
from mmindex.peptides.identify.sightings.table import Sightings
from mmindex.peptides.jobs import Done, Job
from mmindex.peptides.proteins import Proteins
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch

_JOB_SPECTRA, _TASK_SPECTRA = 20_000, 2000  # each job walks over the database anew
_REFUSED = ("open", "preset", "fdr", "reporters")
_UNUSED = ("top", "rescore", "decoys")


def _is_index(item: object) -> bool:
    return isinstance(item, Index) or (isinstance(item, str | os.PathLike) and files.is_index(item))


def _check(fasta: Input | Proteins, options: IdentifyJobOptions, notes: Notes) -> None:
    given, declared = options.given(), options.declared
    if not several(options.peptide):
        raise UsageError("--per, --metadata and --max-e-value need a --peptide", option="peptide")
    for name in _REFUSED:
        if given.get(name, False) is not False:
            raise UsageError(f"{declared[name].flag} does not go with --peptide", option=name)
    for name in _UNUSED:
        if given.get(name, declared[name].default) != declared[name].default:
            notes.unused(str(declared[name].flag), "there is a --peptide")
    if _is_index(fasta):
        raise UsageError(
            "--peptide needs proteins to compete with: give a FASTA file, then the runs"
        )
    if options.metadata is None and (options.per or SOURCE).lower() != SOURCE:
        why = f"--per: there is no column {options.per!r}; give source, or a column of --metadata"
        raise UsageError(why, option="per")


def _runs(
    spectra: Inputs, options: IdentifyJobOptions, notes: Notes, threads: int
) -> Iterator[Snapshot | Iterable[Batch]]:
    """An index is looked up. Other inputs are read, and so is an index for --ms-level."""
    items = [spectra] if isinstance(spectra, Index) else items_of(spectra)
    reader, has_read = Reader(options, notes, wants_ms2=True, threads=threads), False
    for is_index, group in groupby(items, lambda one: _is_index(one) and options.ms_level is None):
        if is_index:
            yield from (snapshot_of(as_index(one, threads)) for one in group)
        else:
            has_read = True
            paths = (one.path if isinstance(one, Index) else one for one in group)
            yield (batch.expanded() for batch in more_batches(paths, reader))
    if has_read:
        reader.finish()


def sightings(fasta: Input | Proteins, spectra: Inputs, options: IdentifyJobOptions) -> Sightings:
    notes, threads = Notes(), thread_count(options.threads)
    _check(fasta, options, notes)
    given = options.part(IdentifyOptions).given()
    given = {name: value for name, value in given.items() if name not in _UNUSED}
    searched = searched_proteins(fasta, several(options.more_fasta), given, notes)
    database, resolutions = searched.database, resolutions_of(searched.given)
    is_grouped = options.per is not None or options.metadata is not None
    peptides = asked_peptides(several(options.peptide), resolutions[0].fixed)
    question = Question(peptides, resolutions, not is_grouped, options.keep_spectra)

    def judge(jobs: Iterator[Job]) -> Iterator[Done[Judged]]:
        if options.scheduler:
            return on_cluster(options.scheduler, prepare_worker, database.proteins, question, jobs)
        return map(Contest(database, question, threads).judge, jobs)

    def study_of(names: Iterable[str]) -> Study:
        return Study(names, AnnotateJobOptions(per=options.per, metadata=options.metadata), notes)

    found = sightings_in(
        question,
        _runs(spectra, options, notes, threads),
        judge,
        study_of if is_grouped else None,
        notes,
        max_e_value=options.max_e_value,
        job_spectra=_TASK_SPECTRA if options.scheduler else _JOB_SPECTRA,
        threads=threads,
        progress=options.progress,
    )
    notes.warn()
    return found
