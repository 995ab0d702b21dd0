"""How much of each node the samples have, and the sums or means by a column of the samples."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import numpy as np

from mmindex.native import Array
from mmindex.networks.options import NetworkOptions
from mmindex.notes import Notes
from mmindex.samples.areas import AMOUNT_MEANING, files_by_value
from mmindex.tables.columns import Column

Amounts = TypeVar("Amounts")
Groups = dict[str, list[str]]  # the files of each, under names such as "organ:leaf"


def summed(areas: Sequence[Array], divisor: int) -> Array:
    return np.asarray(sum(areas[1:], areas[0]) / divisor)


def groups_of(files: Collection[str], options: NetworkOptions, notes: Notes) -> Groups:
    if options.metadata is None:
        return {}
    return files_by_value(files, options.metadata, options.per, notes)


def with_sums(
    amounts: dict[str, Amounts],
    kind: str,
    add: Callable[[Sequence[Amounts], int], Amounts],
    groups: Groups,
    options: NetworkOptions,
) -> dict[Column, Amounts]:
    """The nodes' columns: the sums or means by the metadata, and then one for each file."""
    named = {}
    for name, files in groups.items():
        divisor = len(files) if options.aggregate == "mean" else 1
        named[name] = add([amounts[file] for file in files], divisor)
    named |= {f"{kind}:{file}": values for file, values in amounts.items()}
    return {Column(name, float, AMOUNT_MEANING): own for name, own in named.items()}
