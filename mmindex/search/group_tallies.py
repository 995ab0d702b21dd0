"""The files and hits of every group, which a page shows beside each group's best hit."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.report.groups import Tally
from mmindex.search.extra_columns import LibraryFields
from mmindex.search.snapshot import Snapshot
from mmindex.tables.columns import Coded


class Tallies(NamedTuple):
    """Those of one question, with what it was grouped by and the size of each group."""

    per: str
    files: dict[str | None, int]
    found: list[Tally]


def files_by_group(snapshot: Snapshot, library: LibraryFields, per: str) -> dict[str | None, int]:
    """Nothing for a stored field, whose values only a pass over the whole index would tell."""
    files = dict.fromkeys(run.origin.name for run in snapshot.index.sources())
    if per == "source":
        return dict.fromkeys(files, 1)
    if library.samples and (heading := library.samples.heading(per)):
        return dict(Counter(library.samples.value(file, heading) for file in files))
    return {}


def tallies_of(
    library: LibraryFields, sids: Array, coded: Coded, scores: Array | None = None
) -> list[Tally]:
    """For each group that has any of these spectra. `coded` has the group of each."""
    if not len(sids):
        return []
    names, groups = coded
    file_names, files = library.groups(sids, "source")
    hits = np.bincount(groups, minlength=len(names))
    of_files = np.unique(groups * len(file_names) + files) // len(file_names)
    file_counts, best = np.bincount(of_files, minlength=len(names)), np.zeros(len(names))
    if scores is not None:
        np.maximum.at(best, groups, scores)
    return [
        Tally(
            names[at],
            hits.item(at),
            file_counts.item(at),
            None if scores is None else round(best.item(at), 3),
        )
        for at in np.flatnonzero(hits).tolist()
    ]
