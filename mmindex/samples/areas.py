"""What a feature table adds to spectra: areas, retention times, and groups to sum by."""

from collections.abc import Collection

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples.feature_table import FeatureTable
from mmindex.samples.sample_table import Samples

AMOUNT_MEANING = "How much of it there is"
_MOST_GROUPS = 30


def of_rows(table: FeatureTable, rows: Array) -> dict[str, Array]:
    """By the sample's file, an area for each spectrum. One without a row gets NaN."""
    return {name: np.where(rows >= 0, own[rows], np.nan) for name, own in table.areas.items()}


def times_of(table: FeatureTable, rows: Array, own_times: Array) -> Array:
    """A spectrum without a retention time gets that of its feature."""
    return np.where(np.isnan(own_times) & (rows >= 0), table.retention_time[rows], own_times)


def files_by_value(
    files: Collection[str], metadata: Input, column: str | None, notes: Notes
) -> dict[str, list[str]]:
    """The files that have each value of a column, under names such as "organ:leaf"."""
    samples = Samples(metadata, files, notes)
    if column and not samples.heading(column):
        raise UsageError(
            f"--per: there is no column {column!r}; choose from {', '.join(samples.headings)}",
            option="per",
        )
    kinds = {
        name: len({samples.value(file, name) for file in files} - {None})
        for name in samples.headings
    }
    marked = [name for name in kinds if name.startswith("ATTRIBUTE_")]
    grouping = [name for name, count in kinds.items() if 0 < count <= _MOST_GROUPS]
    groups: dict[str, list[str]] = {}
    for heading in [str(samples.heading(column))] if column else marked or grouping:
        for file in files:
            if (value := samples.value(file, heading)) is not None:
                groups.setdefault(f"{heading}:{value}", []).append(file)
    return groups
