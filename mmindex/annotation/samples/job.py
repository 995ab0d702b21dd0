"""The steps of `annotate` that know of samples."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mmindex.annotation import job
from mmindex.annotation.libraries import Library
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.ranking import is_ei_match, is_first_match
from mmindex.annotation.samples import features, fetching
from mmindex.annotation.samples.counting import tallies_of
from mmindex.annotation.samples.relatives import Relatives
from mmindex.annotation.samples.sightings import Sighting, sightings_of
from mmindex.annotation.samples.study import NO_FILE, Study
from mmindex.annotation.samples.table import Occurrences
from mmindex.annotation.samples.wanted import Wanted
from mmindex.annotation.table import Annotations
from mmindex.notes import Notes
from mmindex.samples.feature_table import read_features
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import Batch, Origin
from mmindex.spectra.file_identity import display_names

_EI_LEFT_OUT = "did not count the EI matches of {}, which have no q-value; --min-score counts them"


def _file_names(origins: Iterable[Origin]) -> dict[Origin, str]:
    return {origin: name or NO_FILE for origin, name in display_names(origins).items()}


def _can_fetch(runs: fetching.Runs, wanted: Wanted) -> bool:
    """EI spectra have no precursor to be fetched by."""
    snapshot = runs.snapshot
    if snapshot.index.spectra < fetching.FEWEST_SPECTRA:
        return False
    rows = (one.stored.records(wanted.sids(one), ()).rows for one in wanted.compounds)
    return not snapshot.table.no_precursor or all((own["precursor_mz"] > 0).all() for own in rows)


def _annotated_whole(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    wanted: Wanted | None,
    relatives: Relatives | None,
    options: AnnotateJobOptions,
    notes: Notes,
) -> tuple[list[Sighting], list[Origin]]:
    """The answers that count, and every file."""
    parts, searches = job.answered(libraries, batches, options, notes)
    found, number = list[Sighting](), 0
    for queries, _, answers in parts:
        answers = answers[is_first_match(answers)]
        if wanted:
            answers = answers[wanted.of(answers, searches) >= 0]
        is_counted = (answers["q_value"] <= options.counted_fdr) | (answers["level"] == 1)
        if "min_score" in options.given():
            is_counted |= is_ei_match(answers)
        notes.count(_EI_LEFT_OUT, int(np.count_nonzero(is_ei_match(answers) & ~is_counted)))
        found += sightings_of(queries, answers[is_counted], searches, None, number)
        if relatives:
            found += relatives.among(queries, None, number)
        number += len(queries)
    return found, [part.queries.origin for part in parts]


def occurrences(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    runs: fetching.Runs | None,
    asked: AnnotateJobOptions,
    notes: Notes,
) -> Occurrences:
    """`runs` is the index that the batches come from, if they are all of it and nothing else."""
    only_first: dict[str, Any] = {**asked.given(), "top": 1, "analogs": False}
    options = AnnotateJobOptions(**only_first)
    wanted = relatives = joined = study = None
    if options.compounds:
        snapshots = [one.searcher_of(SearchOptions()).search.snapshot for one in libraries]
        wanted = Wanted(options.compounds, snapshots)
        relatives = Relatives(wanted, libraries, options) if asked.analogs else None

    # Where the files are known beforehand, a wrong column is refused before the long work.
    names: dict[Origin, str] = {}
    if options.features is not None:
        table = read_features(options.features, notes)
        study, runs = Study(table.areas, options, notes), None
        batches, joined = features.joined(batches, table, notes)
    elif runs:
        names = _file_names(run.origin for run in runs.snapshot.index.sources())
        study = Study(names.values(), options, notes)

    if runs and wanted and _can_fetch(runs, wanted):
        found = fetching.sightings_in(runs, wanted, libraries, options, notes)
    else:
        in_files = None if runs else relatives
        found, origins = _annotated_whole(libraries, batches, wanted, in_files, options, notes)
        names = _file_names(origins) | names
    if wanted:
        wanted.note_contradicted(notes)
    if runs and relatives:
        found += relatives.in_index(runs)
    if options.named:
        found = [one for one in found if one.level]
    study = study or Study(names.values(), options, notes)
    tallies = tallies_of(found, study, names, joined)
    left_out = len(found) - sum(len(tally.sightings) for tally in tallies)
    notes.count("left out the answers of {}, whose compound has no area in any sample", left_out)
    return Occurrences(tallies, study, options, notes)


def with_areas(
    libraries: Sequence[Library],
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> Annotations:
    """The usual rows, each with the retention time and the areas of its feature."""
    assert options.features is not None
    batches, joined = features.joined(batches, read_features(options.features, notes), notes)
    columns = features.area_columns(joined, options, notes)
    return job.annotate(libraries, batches, options, notes, columns)
