"""Database search, and the peptide index."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from mmindex import files
from mmindex.api.inputs import Inputs, groups
from mmindex.api.peptide_jobs import Done, Job, Work, gather, on_cluster
from mmindex.api.peptide_options import DigestJobOptions, IdentifyJobOptions
from mmindex.errors import OutputError, UsageError
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.candidates import CANDIDATE, Searched
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.matches import matches_of
from mmindex.peptides.identify.options import IdentifyOptions, PeptideOptions
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.rescoring import rescored
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.settings import IdentifySettings, worked_out
from mmindex.peptides.modifications import Modification
from mmindex.peptides.proteins import Proteins, load_proteins, note_numbered
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

_THREAD_SPECTRA = 2500  # enough to pay for the walks over a tryptic database
_TASK_SPECTRA = 500
_SAMPLE_SPECTRA, _FEWEST_MEASURED = 600, 10
_COARSE_BIN, _FINE_BIN = 1.0005, 0.02


def _database(proteins: Proteins, settings: IdentifySettings) -> Database:
    database = Database(proteins, settings)
    database.index = PeptideIndex(settings.index_path) if settings.index_path else None
    return database


def _prepare(proteins: Proteins, settings: IdentifySettings) -> Work[Searched]:
    database = _database(proteins, settings)
    return lambda job: search_batch(database, *job, 1)


def _of_peptides(given: dict[str, Any]) -> dict[str, Any]:
    """Every option of the peptides, as JSON can hold it."""
    every = {name: given.get(name, one.default) for name, one in PeptideOptions.declared.items()}
    return {
        k: list(v) if isinstance(v, Iterable) and not isinstance(v, str) else v
        for k, v in every.items()
    }


def _settings(given: dict[str, Any], notes: Notes | None = None) -> IdentifySettings:
    return worked_out(IdentifyOptions(**given), Notes() if notes is None else notes)


def _rounded(settings: IdentifySettings) -> IdentifySettings:
    """So that C+57.0215 is Carbamidomethyl, which also names the rare U."""

    def plain(some: tuple[Modification, ...]) -> tuple[Modification, ...]:
        own = (m._replace(mass=round(m.mass, 4), residues=m.residues.strip("U")) for m in some)
        return tuple(sorted(own, key=str))

    return settings._replace(
        fixed=plain(settings.fixed), variable=plain(settings.variable), variable_as_given=()
    )


def _agreed(index: PeptideIndex, given: dict[str, Any]) -> dict[str, Any]:
    """The index's options fill in, and no given one may mean anything else."""
    own = index.options
    for name in given.keys() & own.keys():
        if _rounded(_settings(own | {name: given[name]})) != _rounded(_settings(own)):
            flag = PeptideOptions.declared[name].flag
            value = ", ".join(map(str, own[name])) if isinstance(own[name], list) else own[name]
            why = f"{index.path} was digested with {name} = {value}"
            raise UsageError(f"{why}; leave out {flag}, or digest again")
    changed = {k: v for k, v in own.items() if v != PeptideOptions.declared[k].default}
    return {k: v for k, v in given.items() if k not in own} | changed


def _is_exact(candidates: Array) -> bool | None:
    """Whether sure matches have their fragments within 0.02 Da; None if they are too few."""
    sure = candidates[(candidates["e_value"] < 0.01) & (candidates["match"]["is_decoy"] == 0)]
    return (
        None
        if len(sure) < _FEWEST_MEASURED
        else bool(np.median(sure["support"]["exact_share"]) > 0.7)
    )


def _measured_bin(
    proteins: Proteins, given: dict[str, Any], spectra: list[Spectrum], threads: int
) -> tuple[float, str]:
    database = Database(proteins, _settings(given | {"fragment_bin": _COARSE_BIN, "open": False}))
    sample = spectra[:: len(spectra) // _SAMPLE_SPECTRA + 1]
    is_exact = _is_exact(search_batch(database, sample, 0, threads)[0][0].candidates)
    why = {
        True: "the fragments lie within 0.02 Da",
        False: "the fragments are not accurate",
        None: "too few spectra could be measured",
    }
    width = _FINE_BIN if is_exact else _COARSE_BIN
    return width, f"Took a fragment bin of {width:g}: {why[is_exact]}"


@takes(DigestJobOptions)
def digest(
    fasta: Input | Proteins, path: files.PathLike, options: DigestJobOptions
) -> dict[str, Any]:
    """Write the peptides of some proteins and their fragment index, and return what it holds."""
    notes, name, own = Notes(), os.fspath(path), _of_peptides(options.given())
    if os.path.exists(name) and not (options.force and os.path.isfile(name)):
        raise OutputError(f"{name}: the file exists; use --force to replace it")
    if isinstance(fasta, str | os.PathLike) and files.same_file(os.fspath(fasta), name):
        raise UsageError(f"{name}: the output cannot also be an input")
    options.note_unused(notes)
    database = Database(load_proteins(fasta, notes), _settings(own))
    files.sweep(os.path.dirname(os.path.realpath(name)))
    with files.stream_to(name) as out:
        peptide_index.write(out, database, own, thread_count(options.threads), options.progress)
    notes.update(database.notes)
    notes.warn()
    return PeptideIndex(name).info()


@contextlib.contextmanager
def _temporary_index(
    database: Database, given: dict[str, Any], options: IdentifyJobOptions
) -> Iterator[str]:
    """For a cluster it lies in the current folder, which the workers must see."""
    with files.temporary_file("peptides.mmp", os.getcwd() if options.scheduler else None) as path:
        with files.writing(path), open(path, "wb") as out:
            peptide_index.write(out, database, _of_peptides(given), thread_count(options.threads))
        yield path


def _judged(
    database: Database, searched: Searched, remarks: list[str], threads: int
) -> tuple[Array, bool]:
    """The candidates' scores, and whether they are a model's."""
    found, settings, scores = searched.candidates, database.settings, None
    if (
        settings.rescores
        and database.decoys.weight is not None
        and (scores := rescored(database, found, threads)) is None
    ):
        remarks.append("Too few matches are confident to learn a score from, so E-values rank them")
    if settings.model.width > 0.9 and not settings.model.classic and _is_exact(found):
        remarks.append("The fragments lie within 0.02 Da, so --fragment-bin 0.02 should find more")
    return (-np.log10(found["e_value"]), False) if scores is None else (scores, True)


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
    given = _agreed(index, given) if index else given
    is_auto = given.get("fragment_bin") == "auto"
    settings = _settings(given | {"fragment_bin": _COARSE_BIN} if is_auto else given, notes)
    proteins = index.proteins() if index else load_proteins(fasta, notes)
    if index:
        note_numbered(proteins, notes)
    reader = Reader(options, notes, wants_ms2=True, threads=cores)
    format_of = reader.format_of
    if is_auto:  # on a start of the input that does not depend on the threads
        rest = chain.from_iterable(groups(spectra, reader, _TASK_SPECTRA))
        start = [one for _, one in zip(range(10 * _SAMPLE_SPECTRA), rest)]
        given["fragment_bin"], remark = _measured_bin(proteins, given, start, cores)
        settings = _settings(given)
        spectra = chain(start, rest)
        reader = Reader(options, notes)
        remarks = [remark]
    database = Database(proteins, settings)
    notes.update(database.notes)
    if options.fdr is not None and database.decoys.weight is None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")

    def run(jobs: Iterator[Job]) -> Iterator[Done[Searched]]:
        if scheduler:
            return on_cluster(scheduler, _prepare, proteins, database.settings, jobs)
        return (search_batch(database, *job, cores) for job in jobs)

    spool = Spool() if options.keep_spectra else None
    size = _TASK_SPECTRA if scheduler else _THREAD_SPECTRA * cores
    with contextlib.ExitStack() as stack:
        if settings.shifts:
            if index and index.drops_labels(database):
                notes.remark(
                    f"{index.path}: its modified residues lack their isotope labels, so the "
                    "peptides were indexed anew; digest again to save that time"
                )
                index = None
            database.index = index or PeptideIndex(
                stack.enter_context(_temporary_index(database, given, options))
            )
            database.settings = settings._replace(index_path=database.index.path)
        parts, count = gather(groups(spectra, reader, size), run, notes, spool, options.progress)
    candidates = np.concatenate(
        [np.zeros(0, CANDIDATE), *(part.candidates for part in parts)], dtype=CANDIDATE
    )
    searched = Searched(candidates, [scan for part in parts for scan in part.scans])
    scores, is_rescored = _judged(database, searched, remarks, cores)
    matches = matches_of(database, searched, scores)
    result = Identifications(
        matches, database, count, options.fdr, spool, notes.lines(), remarks, is_rescored
    )
    result.format_of = format_of
    notes.warn()
    return result
