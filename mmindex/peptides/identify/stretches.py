"""Searching runs that may each have their own settings, and ranking what they found."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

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


def ranked_stretches(
    stretches: list[Stretch], remarks: list[str], threads: int
) -> tuple[list[Match], set[str | None]]:
    """All the matches in order, and the sources that the rescorer ranked. Adds to `remarks`."""
    alike: dict[object, list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        alike[_scoring(stretch.database.settings)].append(stretch)
    matches, rescored = list[Match](), set[str | None]()
    for some in alike.values():
        parts, numbers = list[Searched](), list[int]()
        for stretch in some:
            for part in stretch.parts:
                part.candidates["spectrum"] += len(numbers)
            parts += stretch.parts
            numbers += stretch.numbers
        own_remarks = list[str]()
        own, is_rescored = ranked_matches(some[0].database, parts, own_remarks, threads)
        sources = [source for stretch in some for source in stretch.sources]
        if len(alike) > 1:
            own = [match._replace(spectrum=numbers[match.spectrum]) for match in own]
            own_remarks = [f"{named_runs(sources)}: {line}" for line in own_remarks]
        matches += own
        remarks += own_remarks
        rescored.update(sources if is_rescored else ())
    return sorted(matches, key=attrgetter("spectrum")), rescored
