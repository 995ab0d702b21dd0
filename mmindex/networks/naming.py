"""The columns that name a network's nodes by a library."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mmindex.annotation.table import CANDIDATE, Annotations
from mmindex.native import Array
from mmindex.search.engine import Search
from mmindex.tables.columns import Cells, Coded, Column
from mmindex.tables.frame import cells_by_column

Annotate = Callable[..., Annotations]  # a library's `annotate`

_OF_COMPOUND = ("name", "inchikey", "smiles", "formula", "adduct")


class Names(NamedTuple):
    """The columns that go before the areas, those that go after them, and `annotate`'s notes."""

    answers: dict[Column, Cells]
    certainty: dict[Column, Cells]
    notes: list[str]


def _only_where(is_shown: Array, texts: Array) -> Coded:
    return Coded([*texts, None], np.where(is_shown, np.arange(len(texts)), len(texts)))


def names_of(search: Search, annotate: Annotate, options: dict[str, Any]) -> Names:
    """Only a match with a level names its node. Any other is a candidate.

    The spectra keep their files, so each file has its own mass offset.
    """
    spectra = (one for _, batch in search.snapshot.stored.all_batches() for one in batch)
    table = annotate(spectra, **options)
    cells = cells_by_column(table)
    columns, is_sure = {column.name: column for column in cells}, table["level"] > 0
    answers: dict[Column, Cells] = {
        columns[name]: _only_where(is_sure, table[name]) for name in _OF_COMPOUND
    }
    answers[columns["score"]._replace(name="library_score")] = cells[columns["score"]]
    answers[columns["confidence"]] = cells[columns["confidence"]]
    certainty = {columns[name]: cells[columns[name]] for name in ("level", "q_value")}
    certainty[columns["isomers"]] = _only_where(is_sure, table["isomers"])
    certainty[CANDIDATE] = _only_where(~is_sure, table["name"])
    return Names(answers, certainty, table.notes)
