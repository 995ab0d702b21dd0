"""How much of each node the samples have, and the sums or means by a column of the samples."""

from collections.abc import Sequence

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples.feature_joining import feature_rows
from mmindex.samples.feature_table import FeatureTable
from mmindex.samples.sample_table import Samples

Areas = dict[str, Array]  # by the sample's file, a value for each node

_MOST_GROUPS = 30


def of_nodes(
    table: FeatureTable, kinds: Sequence[Sequence[str | None]], precursors: Array, notes: Notes
) -> Areas:
    """`kinds` has the nodes' ids of each kind. A node without a row gets NaN."""
    rows = feature_rows(table, kinds, precursors, notes)
    return {name: np.where(rows >= 0, own[rows], np.nan) for name, own in table.areas.items()}


def aggregated(areas: Areas, metadata: Input, column: str | None, how: str, notes: Notes) -> Areas:
    """The "sum" or "mean" for each value of a column, under names such as "organ:leaf"."""
    samples = Samples(metadata, areas, notes)
    if column and not samples.heading(column):
        raise UsageError(
            f"--per: there is no column {column!r}; choose from {', '.join(samples.headings)}",
            option="per",
        )
    kinds = {
        name: len({samples.value(file, name) for file in areas} - {None})
        for name in samples.headings
    }
    marked = [name for name in kinds if name.startswith("ATTRIBUTE_")]
    grouping = [name for name, count in kinds.items() if 0 < count <= _MOST_GROUPS]
    groups: dict[str, list[Array]] = {}
    for heading in [str(samples.heading(column))] if column else marked or grouping:
        for file, values in areas.items():
            if (value := samples.value(file, heading)) is not None:
                groups.setdefault(f"{heading}:{value}", []).append(values)
    return {
        name: sum(own[1:], own[0]) / (len(own) if how == "mean" else 1)
        for name, own in groups.items()
    }
