"""Searching runs that may each have their own settings, and ranking what they found."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from mmindex.formats.all_inputs import Progress
from mmindex.notes import Notes
from mmindex.peptides.identify.candidates import Searched
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.peptides.identify.run_names import named_runs
from mmindex.peptides.identify.search import fragment_index, ranked_matches
from mmindex.peptides.identify.settings import IdentifySettings, from_keywords
from mmindex.peptides.jobs import Done, Job, gather
from mmindex.peptides.modifications import Modification
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

# Searches groups of spectra on a cluster.
Remote = Callable[[Database, Iterator[Job]], Iterator[Done[Searched]]]


class Stretch(NamedTuple):
    """Spectra in a row that were searched alike. Its parts number them from 0."""

    database: Database
    parts: list[Searched]
    numbers: range  # in the whole search

    @property
    def sources(self) -> list[str | None]:
        return list(dict.fromkeys(scan.source for part in self.parts for scan in part.scans))


class Workers(NamedTuple):
    """Who searches, and how many spectra at a time."""

    threads: int
    group_spectra: int
    remote: Remote | None = None


def _searched(
    database: Database,
    spectra: Iterable[Spectrum],
    workers: Workers,
    notes: Notes,
    spool: Spool | None,
    progress: Progress | None,
) -> tuple[list[Searched], int]:
    def run(jobs: Iterator[Job]) -> Iterator[Done[Searched]]:
        if workers.remote:
            return workers.remote(database, jobs)
        return (search_batch(database, *job, workers.threads) for job in jobs)

    rest = iter(spectra)
    groups = iter(lambda: list(islice(rest, workers.group_spectra)), [])
    return gather(groups, run, notes, spool, progress)


def search_stretches(
    database: Database,
    index: PeptideIndex | None,
    stretches: Iterable[tuple[dict[str, Any], Iterable[Spectrum]]],
    workers: Workers,
    notes: Notes,
    spool: Spool | None,
    progress: Progress | None,
) -> list[Stretch]:
    """Search the proteins of a database with each stretch's options."""
    done, first = list[Stretch](), 0
    index_of: dict[tuple[Modification, ...], PeptideIndex | None] = defaultdict(lambda: index)
    folder = os.getcwd() if workers.remote else None  # the workers must see a temporary index
    with contextlib.ExitStack() as stack:
        for options, spectra in stretches:
            own = database.under(from_keywords(options))
            fixed = own.settings.fixed
            stack.enter_context(
                fragment_index(own, index_of[fixed], options, folder, workers.threads, notes)
            )
            index_of[fixed] = own.index
            parts, count = _searched(own, spectra, workers, notes, spool, progress)
            done.append(Stretch(own, parts, range(first, first + count)))
            first += count
    return done


def _scoring(settings: IdentifySettings) -> tuple[object, ...]:
    """What must be equal for one model to rescore two runs."""
    return settings.fixed, settings.model, settings.tolerance.daltons > 0


def _on_rescored_scale(matches: list[Match]) -> list[Match]:
    """Scores from E-values, moved so that 0 is about 1% FDR and -1 a usual chance match.

    The scale does not depend on which matches are decoys, so pooled q-values still hold.
    """
    merits = np.array([match.score for match in matches if match.rank == 1])
    if not len(merits):
        return matches
    # Half of the chance matches are targets, so at this E-value they are 1% of the sure ones.
    edge = -np.log10(0.02 * max(int(np.sum(merits > 2)), 1) / len(merits))
    unit = edge - min(np.median(merits), 0.3)
    return [one._replace(score=round(float((one.score - edge) / unit), 4)) for one in matches]


def _ranked(
    alike: list[Stretch], is_alone: bool, remarks: list[str], threads: int
) -> tuple[list[Match], bool]:
    parts, numbers = list[Searched](), list[int]()
    for stretch in alike:
        for part in stretch.parts:
            part.candidates["spectrum"] += len(numbers)
        parts += stretch.parts
        numbers += stretch.numbers
    if is_alone:
        return ranked_matches(alike[0].database, parts, remarks, threads)
    own_remarks = list[str]()
    matches, is_rescored = ranked_matches(alike[0].database, parts, own_remarks, threads)
    names = named_runs([source for stretch in alike for source in stretch.sources])
    remarks += [f"{names}: {line}" for line in own_remarks]
    return [match._replace(spectrum=numbers[match.spectrum]) for match in matches], is_rescored


def ranked_stretches(
    stretches: list[Stretch], remarks: list[str], threads: int
) -> tuple[list[Match], bool]:
    """All the matches in order, and whether `score` ranks them. Adds to `remarks`."""
    by_scoring: dict[object, list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        by_scoring[_scoring(stretch.database.settings)].append(stretch)
    ranked = [_ranked(one, len(by_scoring) == 1, remarks, threads) for one in by_scoring.values()]
    is_any_rescored = any(is_rescored for _, is_rescored in ranked)
    matches: list[Match] = []
    for own, is_rescored in ranked:
        matches += own if is_rescored == is_any_rescored else _on_rescored_scale(own)
    return sorted(matches, key=attrgetter("spectrum")), is_any_rescored
