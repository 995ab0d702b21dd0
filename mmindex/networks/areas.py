"""How much of each node the samples have, and the sums or means by a column of the samples."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mmindex.native import Array
from mmindex.networks.options import NetworkOptions
from mmindex.notes import Notes
from mmindex.samples.areas import AMOUNT_MEANING, files_by_value
from mmindex.tables.columns import Column

Amounts = TypeVar("Amounts")


def summed(areas: Sequence[Array], divisor: int) -> Array:
    return np.asarray(sum(areas[1:], areas[0]) / divisor)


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
        for name, files in files_by_value(amounts, options.metadata, options.per, notes).items():
            divisor = len(files) if options.aggregate == "mean" else 1
            named[name] = add([amounts[file] for file in files], divisor)
    named |= {f"{kind}:{file}": values for file, values in amounts.items()}
    return {Column(name, float, AMOUNT_MEANING): own for name, own in named.items()}
