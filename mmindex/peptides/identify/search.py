"""The steps of a database search before and after the spectra are scored."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmindex import files
from mmindex.notes import Notes
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.candidates import CANDIDATE, Searched
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.index_options import recorded_options
from mmindex.peptides.identify.matches import Match, matches_of
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.rescoring import rescored
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.jobs import Work
from mmindex.peptides.proteins import Proteins


def prepare_worker(proteins: Proteins, settings: IdentifySettings) -> Work[Searched]:
    """What a worker of a cluster does with each group of spectra."""
    database = Database(proteins, settings)
    database.index = PeptideIndex(settings.index_path) if settings.index_path else None
    return lambda job: search_batch(database, *job, 1)


@contextlib.contextmanager
def fragment_index(
    database: Database,
    index: PeptideIndex | None,
    given: dict[str, Any],
    folder: str | None,
    threads: int,
    notes: Notes,
) -> Iterator[None]:
    """Give an open search its index: the user's, or else a temporary one in `folder`."""
    with contextlib.ExitStack() as stack:
        if database.settings.shifts:
            if index and index.drops_labels(database):
                notes.remark(
                    f"{index.path}: its modified residues lack their isotope labels, so the "
                    "peptides were indexed anew; digest again to save that time"
                )
                index = None
            if index is None:
                path = stack.enter_context(files.temporary_file("peptides.mmp", folder))
                with files.writing(path), open(path, "wb") as out:
                    peptide_index.write(out, database, recorded_options(given), threads)
                index = PeptideIndex(path)
            database.index = index
            database.settings = database.settings._replace(index_path=index.path)
        yield


def ranked_matches(
    database: Database, parts: list[Searched], remarks: list[str], threads: int
) -> tuple[list[Match], bool]:
    """The matches of the whole search, and whether the rescorer ranked them. Adds to `remarks`."""
    found = np.concatenate(
        [np.zeros(0, CANDIDATE), *(part.candidates for part in parts)], dtype=CANDIDATE
    )
    scans = [scan for part in parts for scan in part.scans]
    settings, scores = database.settings, None
    if settings.rescores and database.decoys.weight is not None:
        scores = rescored(database, found, threads, scans)
        if scores is None:
            remarks.append(
                "Too few matches are confident to learn a score from, so E-values rank them"
            )
    is_rescored = scores is not None
    if scores is None:
        scores = -np.log10(found["e_value"])
    searched = Searched(found, scans)
    return matches_of(database, searched, scores), is_rescored
