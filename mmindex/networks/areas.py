"""How much of each node the samples have, and the sums or means by a column of the samples."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.networks.options import NetworkOptions
from mmindex.notes import Notes
from mmindex.samples.feature_joining import feature_rows
from mmindex.samples.feature_table import FeatureTable
from mmindex.samples.sample_table import Samples
from mmindex.tables.columns import Column

Areas = dict[str, Array]  # by the sample's file, a value for each node
Amounts = TypeVar("Amounts")

_MOST_GROUPS = 30


def of_nodes(
    table: FeatureTable, kinds: Sequence[Sequence[str | None]], precursors: Array, notes: Notes
) -> Areas:
    """`kinds` has the nodes' ids of each kind. A node without a row gets NaN."""
    rows = feature_rows(table, kinds, precursors, notes)
    return {name: np.where(rows >= 0, own[rows], np.nan) for name, own in table.areas.items()}


def summed(areas: Sequence[Array], divisor: int) -> Array:
    return np.asarray(sum(areas[1:], areas[0]) / divisor)


def _files_by_value(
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


def with_sums(
    amounts: dict[str, Amounts],
    kind: str,
    add: Callable[[Sequence[Amounts], int], Amounts],
    options: NetworkOptions,
    notes: Notes,
) -> dict[Column, Amounts]:
    """The nodes' columns: the sums or means by the metadata, and then one for each file."""
    named = {}
    if options.metadata is not None:
        for name, files in _files_by_value(amounts, options.metadata, options.per, notes).items():
            divisor = len(files) if options.aggregate == "mean" else 1
            named[name] = add([amounts[file] for file in files], divisor)
    named |= {f"{kind}:{file}": values for file, values in amounts.items()}
    return {Column(name, float, "How much of it there is"): own for name, own in named.items()}
