"""How much of each node the samples have: feature tables, and sums by a column of the samples."""

import math
import re
from collections.abc import Sequence

import numpy as np

from mmindex.errors import InputError, UsageError, excerpt, plural
from mmindex.formats.field_values import number
from mmindex.formats.source import Input
from mmindex.formats.user_tables import Samples, UserTable, read_table, some_of
from mmindex.native import Array
from mmindex.notes import Notes

Areas = dict[str, Array]  # by the sample's file, a value for each node

_ID = re.compile(
    r"(?i)(?:row[ _]?|alignment |feature[ _]?|#otu )?id|scans?|cluster index"
).fullmatch
_AREA = re.compile(r"(?i)(.+?)(?: filtered)? peak area|datafile:(.+):area").fullmatch
_HEIGHT = re.compile(r"(?i)(.+?)(?: filtered)? peak height|datafile:(.+):height").fullmatch
_NO_SAMPLE = re.compile(r"(?i)(?:row )?(?:m/?z|rt|retention time|charge)|").fullmatch
_MZ = re.compile(r"(?i)(?:row |average |precursor[ _])?m/?z").fullmatch
_MOST_MZ_ERROR = 0.6  # a spectrum may have the nominal m/z at which it was isolated
_MOST_GROUPS = 30


def _samples(table: UserTable, heading: int, key: int) -> dict[str, int]:
    """Each sample's column."""
    headings = table.rows[heading]
    for pattern in (_AREA, _HEIGHT):
        if found := {m[1] or m[2]: at for at, m in enumerate(map(pattern, headings)) if m}:
            return found
    # MS-DIAL has the samples after the spectrum, and then statistics that the row above names.
    first = headings.index("MS/MS spectrum") + 1 if "MS/MS spectrum" in headings else 0
    above = table.rows[max(heading - 1, 0)]
    return {
        name: at
        for at, name in enumerate(headings)
        if at >= first
        and at != key
        and not _NO_SAMPLE(name)
        and above[at] not in ("Average", "Stdev")
    }


def _check_masses(
    table: UserTable, heading: int, key: int, mz_of: dict[str, float], notes: Notes
) -> None:
    """Ids are small numbers, so those of another job would match too."""
    column = next((at for at, name in enumerate(table.rows[heading]) if _MZ(name)), None)
    if column is None:
        return
    wrong, compared = [], 0
    for row, line in zip(table.rows[heading + 1 :], table.lines[heading + 1 :]):
        one = row[key].removesuffix(".0")
        theirs, ours = number(row[column].replace(",", ".").encode()), mz_of.get(one, math.nan)
        compared += not math.isnan(theirs - ours)
        if abs(theirs - ours) > _MOST_MZ_ERROR:
            wrong.append(
                f"line {line}: the id {excerpt(one)} has m/z {theirs:g}, but its spectrum {ours:g}"
            )
    if wrong:
        why = f"{table.name}: {wrong[0]}; {len(wrong):,} of {compared:,} rows differ so"
        if len(wrong) > compared / 2:
            raise InputError(f"{why}, so the table is not of these spectra")
        notes.remark(why)


def read_areas(input: Input, ids: Sequence[str], precursors: Array, notes: Notes) -> Areas:
    table = read_table(input, notes)
    places = (
        (line, at)
        for line, row in enumerate(table.rows[:10])
        for at, cell in enumerate(row)
        if _ID(cell)
    )
    heading, key = next(places, (-1, -1))
    if heading < 0 or not (samples := _samples(table, heading, key)):
        raise InputError(
            f"{table.name}: line 1: a feature table needs a column such as row ID, and one "
            "for each sample"
        )
    nodes: dict[str, list[int]] = {}
    for node, one in enumerate(ids):
        nodes.setdefault(one, []).append(node)
    areas, lone, seen = np.full((len(samples), len(ids)), np.nan), [], set()
    for row, line in zip(table.rows[heading + 1 :], table.lines[heading + 1 :]):
        if (one := row[key].removesuffix(".0")) in seen:
            raise InputError(
                f"{table.name}: line {line}: the id {excerpt(one)} has another row too"
            )
        seen.add(one)
        if one not in nodes:
            lone.append(one)
            continue
        areas[:, nodes[one]] = [[_area(row[at], table.name, line)] for at in samples.values()]
    if seen.isdisjoint(nodes):
        raise InputError(
            f"{table.name}: its ids ({some_of(lone)}) match no node's ({some_of(ids)})"
        )
    _check_masses(table, heading, key, dict(zip(ids, precursors.tolist())), notes)
    if lone:
        notes.remark(
            f"{table.name}: no node has the id of {plural(len(lone), 'row')}: {some_of(lone)}"
        )
    notes.count("the feature table has no row for {}", sum(one not in seen for one in ids))
    notes.count("ids repeat, so {} got the areas of an earlier one", len(ids) - len(nodes))
    return dict(zip(samples, areas))


def _area(cell: str, name: str, line: int) -> float:
    if cell.lower() in ("", "na", "n/a", "nan", "null"):
        return 0.0
    if not re.fullmatch(r"-?\d*[.,]?\d*(?<=[\d.])(?:[eE][-+]?\d{1,2})?", cell) or not cell.strip(
        "-."
    ):
        raise InputError(f"{name}: line {line}: {excerpt(cell)} is not an area")
    return float(cell.replace(",", "."))


def summed(areas: Areas, metadata: Input, column: str | None, notes: Notes) -> Areas:
    """The sums for each value of a column, under names such as "organ:leaf"."""
    samples = Samples(metadata, areas, notes)
    if column and not samples.heading(column):
        raise UsageError(
            f"--per: there is no column {column!r}; choose from {', '.join(samples.headings)}"
        )
    kinds = {
        name: len({samples.value(file, name) for file in areas} - {None})
        for name in samples.headings
    }
    marked = [name for name in kinds if name.startswith("ATTRIBUTE_")]
    grouping = [name for name, count in kinds.items() if 0 < count <= _MOST_GROUPS]
    sums: Areas = {}
    for heading in [str(samples.heading(column))] if column else marked or grouping:
        for file, values in areas.items():
            if (value := samples.value(file, heading)) is not None:
                sums[f"{heading}:{value}"] = sums.get(f"{heading}:{value}", 0) + values
    return sums
