"""Matches to a lab's own standards, whose retention times hold on its own column."""

import numpy as np

from mmindex.annotation.compounds import Compounds
from mmindex.annotation.options import AnnotateOptions
from mmindex.annotation.ranking import passing_hits
from mmindex.index.columns import some_records, stored_field
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import seconds_of


def note_untimed_standards(standards: Snapshot, notes: Notes) -> None:
    times = (block.rows["retention_time"] for block in standards.stored.blocks())
    untimed = sum(int(np.isnan(own).sum()) for own in times)
    notes.count("found no retention time for {} of the standards, which level 1 needs", untimed)


def note_untimed_queries(queries: Batch, notes: Notes) -> None:
    untimed = int(np.isnan(queries.rows["retention_time"]).sum())
    notes.count("found no retention time for {} among the queries, which level 1 needs", untimed)


def _stereoisomers(compounds: Compounds, places: Array) -> str | None:
    """The names of the hits after the first whose full InChIKeys differ from those before."""
    records = some_records(compounds.matches.records, compounds.matches.entries[places])
    keys, names = (stored_field(records, key).tolist() for key in ("inchikey", "name"))
    named = {key: name for key, name in reversed([*zip(keys, names)]) if key and key != keys[0]}
    return "; ".join(name or str(key) for key, name in named.items()) if keys[0] and named else None


def prefer_standards(
    answers: Array, compounds: Compounds, queries: Batch, library: int, options: AnnotateOptions
) -> None:
    """Give the candidates that have a standard their error in time.

    One with a standard at the query's time is shown by that, and is marked `is_in_time`.
    Stereoisomers are one candidate, so the time also chooses among those.
    """
    matches = compounds.matches
    theirs = matches.records.rows["retention_time"][matches.entries]
    errors = queries.rows["retention_time"][matches.owners] - theirs
    errors[matches.libraries != library] = np.nan
    distances = np.where(np.isnan(errors), np.inf, abs(errors))
    nearest = np.repeat(compounds.over_hits(np.minimum, distances), compounds.sizes)
    answers["rt_error"] = errors[compounds.best_among(distances == nearest)]

    is_in_time = (distances <= seconds_of(options.rt_tolerance)) & passing_hits(compounds, options)
    chosen, stops = compounds.best_among(is_in_time), compounds.starts + compounds.sizes
    for at in np.flatnonzero(chosen >= 0).tolist():
        first = chosen[at]
        own = answers[at]
        own["hit"], own["search"] = matches.hits[first], library
        if compounds.has_key[matches.entries[first]]:
            own["borrowed_key"] = None
        own["rt_error"], own["is_in_time"] = errors[first], True
        in_time = first + np.flatnonzero(is_in_time[first : stops[at]])
        own["isomers"] = _stereoisomers(compounds, in_time) if len(in_time) > 1 else None
