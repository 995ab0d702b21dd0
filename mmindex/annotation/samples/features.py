"""The queries of a feature list, joined to their rows of its table."""

import copy
from collections.abc import Iterable

import numpy as np

from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.samples.study import Features
from mmindex.index.columns import records_in
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples import areas
from mmindex.samples.feature_joining import feature_rows
from mmindex.samples.feature_table import FeatureTable
from mmindex.spectra.batch import Batch
from mmindex.spectra.identity import id_candidates, spectrum_ids
from mmindex.tables.columns import Column


def joined(
    batches: Iterable[Batch], table: FeatureTable, notes: Notes
) -> tuple[list[Batch], Features]:
    """The queries, of which those without a retention time get that of their feature."""
    queries = [copy.copy(batch) for batch in batches]
    if not queries:
        return [], Features(table, np.empty(0, int))
    ids = [
        [spectrum_ids(*records), *id_candidates(*records).values()]
        for records in map(records_in, queries)
    ]
    kinds = [[one for some in kind for one in some] for kind in zip(*ids)]
    precursors = np.concatenate([batch.rows["precursor_mz"] for batch in queries])
    rows, start = feature_rows(table, kinds, precursors, notes, "query"), 0
    for batch in queries:
        own, start = rows[start : start + len(batch)], start + len(batch)
        batch.rows = batch.rows.copy()
        batch.rows["retention_time"] = areas.times_of(table, own, batch.rows["retention_time"])
    return queries, Features(table, rows)


def area_columns(
    features: Features, options: AnnotateJobOptions, notes: Notes
) -> dict[Column, Array]:
    """For each query, as `network` has them: the sums by the metadata, and then each file's."""
    amounts, named = areas.of_rows(*features), {}
    if options.metadata is not None:
        for name, files in areas.files_by_value(amounts, options.metadata, None, notes).items():
            named[name] = np.sum([amounts[file] for file in files], axis=0)
    named |= {f"area:{file}": values for file, values in amounts.items()}
    return {Column(name, float, areas.AMOUNT_MEANING): own for name, own in named.items()}
