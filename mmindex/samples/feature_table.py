"""Feature tables: of mzmine, MS-DIAL, GNPS, xcms, MetaboScape, OpenMS, Progenesis, and others."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from mmindex.errors import InputError, excerpt, plural
from mmindex.formats.sources.source import Input
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.samples.sample_table import some_of
from mmindex.samples.table_numbers import decimal_marks, is_number, value_of
from mmindex.samples.table_text import UserTable, read_table
from mmindex.spectra.file_identity import run_name

# Headings. Of several kinds, the first that a table has is taken.
_IDS = (
    r"row[ _.]?id|alignment id|feature[ _.]?id|#otu id|row\.names",
    r"id|scans?|cluster index",
)
_MZ = r"(?:row[ _.]|average |precursor[ _])?m[/.]?z|mzmed|pepmass"
_AMOUNTS = (
    r"(.+?)(?:[ .]filtered)?[ .]peak[ .]area|datafile:(.+):area",
    r"(.+?)(?:[ .]filtered)?[ .]peak[ .]height|datafile:(.+):height",
)
_MINUTES = r"row[ _.]retention[ _.]time|(?:average )?(?:rt|retention time) ?[(\[]min[)\]]"
_SECONDS = r"rtmed|rtinseconds|(?:rt|retention time) ?[(\[]s(?:ec)?[)\]]"
_LAST_BEFORE_SAMPLES = r"MS/MS spectrum|EI spectrum|MaxIntensity"
_AFTER_PROGENESIS_RUNS = (
    r"|accepted (?:compound )?(?:id|description)|adducts|formula|(?:fragmentation )?score"
    r"|mass error.*|isotope similarity|retention time error.*|compound link"
)
_STATISTIC = r"(?:row )?(?:average|mean|median|max|maximum|min|minimum|sum|total|stdev)"
_BESIDE_SAMPLES = r".+_(?:mean|max)intensity|peakidx|ms_level|isotopes|adduct|pcgroup"
_NO_SAMPLE = "|".join(
    (
        *(*_IDS, _MZ, _MINUTES, _SECONDS, _STATISTIC, _BESIDE_SAMPLES),
        rf"(?:{_STATISTIC}[ _.]?)?(?:area|height|intensity)|r?sd|cv",
        r"(?:mz|rt)[ _.]?(?:min|max|mean|stderr)|(?:mz|rt|intensity)_range:.+",
        r"(?:average )?(?:rt|ri|ccs|retention[ _.](?:time|index)|(?:ion[ _])?mobility|drift time)",
        r"(?:(?:precursor|parent|neutral|exact|quant)[ _.](?:m )?)?(?:mass|charge)",
        r"(?:(?:shared|compound|metabolite)[ _.])?name|(?:molecular[ _])?formula|cas|kegg",
        r"fold|tstat|[pq][ _.-]?value|anova",
        r"(?:sigma_)?score|quality|width|fill %|s/n(?: average)?|index|comment|unnamed: \d+",
        r"row (?:ccs|ion mobility.*|comment|identity.*|number of .+)|best ion|partners",
        r"correlation group id|annotation network number|auto ms2 verify|identified by n=",
        r"componentindex|number of spectra|sum\(precursor intensity\)|precursor intensity",
        r"(?:gnpsgroup:|attribute_).*|rtconsensus|rtmean_min|uniquefilesourcescount",
    )
)
_NOT_DETECTED = ("", "na", "n/a", "#n/a", "nan", "null")
_MOST_ROWS_ABOVE = 10


class FeatureTable(NamedTuple):
    """One entry for each feature. What is unknown is NaN.

    Attributes:
        mz: MetaboScape has the neutral mass here.
        retention_time: in seconds. It is unknown where the heading does not tell the unit.
        areas: by the sample's name. A feature that was not detected has 0.
    """

    name: str
    ids: list[str]
    lines: list[int]
    mz: Array
    retention_time: Array
    areas: dict[str, Array]


def id_key(one: str) -> str:
    """What the spellings of an id share: 7, 7.0, xcms's FT007 and OpenMS's e_7."""
    match = re.fullmatch(r"(?:FT0*|e_)?(\d+)(?:\.0+)?", one)
    return match[1] if match else one


def _fits(pattern: str, heading: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, heading, re.IGNORECASE)


def _column(headings: list[str], *patterns: str) -> int | None:
    places = (at for one in patterns for at, name in enumerate(headings) if _fits(one, name))
    return next(places, None)


def _from_openms(table: UserTable) -> UserTable:
    """OpenMS lists the files in MAP rows, and without a column of ids numbers the features."""
    headings = next((row for row in table.rows if row[0] == "#CONSENSUS"), None)
    if headings is None:
        return table
    names = {"mz_cf": "m/z", "rt_cf": "RT (s)"} | {
        f"intensity_{row[1]}": re.split(r"[/\\]", row[2])[-1] + " Peak area"
        for row in table.rows
        if row[0] == "MAP" and len(row) > 2
    }
    rows = [[*(names.get(name, name) for name in headings), "id"]]
    lines = [table.lines[table.rows.index(headings)]]
    for row, line in zip(table.rows, table.lines):
        if row[0] == "CONSENSUS":
            rows.append([*row, str(len(rows))])
            lines.append(line)
    return table._replace(rows=rows, lines=lines)


def _from_progenesis(table: UserTable) -> UserTable:
    """Progenesis QI lists the runs once for each kind of abundance, which the first row names.

    The raw ones are taken if they are there, since the other programs give raw areas too.
    """
    kinds = table.rows[0]
    start = _column(kinds, "raw abundance", "normali[sz]ed abundance")
    heading = next((at for at, row in enumerate(table.rows[:3]) if row[0] == "Compound"), 0)
    if start is None or not heading:
        return table
    table = table.below(heading)
    headings = ["row ID", *table.rows[0][1:]]
    for at in range(start, len(headings)):
        if (at > start and kinds[at]) or _fits(_AFTER_PROGENESIS_RUNS, headings[at]):
            break
        headings[at] += " Peak area"
    return table._replace(rows=[headings, *table.rows[1:]])


def _with_row_names(table: UserTable) -> UserTable:
    """R writes xcms's ids under an empty heading, or under none, which shifts the others."""
    headings, *rows = table.rows
    if "mzmed" not in headings or not rows or _column(headings, *_IDS) is not None:
        return table
    if not headings[-1] and any(row[-1] for row in rows):
        headings = ["", *headings[:-1]]
    if headings[0] in ("", "name"):
        headings = ["Row.names", *headings[1:]]
    return table._replace(rows=[headings, *rows])


def _after_group_counts(table: UserTable, npeaks: int) -> int:
    """After `npeaks`, xcms counts the samples of each group that have the peak."""
    headings, *rows = table.rows
    for at in range(npeaks + 1, len(headings)):
        is_count = all(
            row[at].isdecimal() and row[npeaks].isdecimal() and int(row[at]) <= int(row[npeaks])
            for row in rows
        )
        if not is_count or _is_file(headings[at]):
            return at
    return len(headings)


def _is_file(heading: str) -> bool:
    return f"{run_name(heading)}." in heading


def _first_sample(table: UserTable, above: list[list[str]]) -> int | None:
    """Where the samples start in the tables of MS-DIAL, MetaboScape and xcms."""
    headings = table.rows[0]
    if (last := _column(headings, _LAST_BEFORE_SAMPLES)) is not None:
        return last + 1
    if classes := next((row for row in above if "Class" in row), None):
        return classes.index("Class") + 1
    if {"FEATURE_ID", "PEPMASS", "CAS"} <= set(headings):
        return headings.index("CAS") + 1
    if "npeaks" in headings:
        return _after_group_counts(table, headings.index("npeaks"))
    return None


def _plain_samples(table: UserTable, columns: list[int], notes: Notes) -> list[int]:
    """In a table of no known program: the files, or else the columns of numbers."""
    headings, *rows = table.rows

    def has_numbers(at: int) -> bool:
        cells = [row[at] for row in rows if row[at].lower() not in _NOT_DETECTED]
        return not cells or any(map(is_number, cells))

    files = [at for at in columns if _is_file(headings[at])]
    samples = files or [*filter(has_numbers, columns)]
    if others := [headings[at] for at in sorted({*columns} - {*samples})]:
        notes.remark(
            f"{table.name}: passed over {plural(len(others), 'column')} that "
            f"{'name no file' if files else 'hold no numbers'}: {some_of(others)}"
        )
    if samples and not files and headings[0].lower() != "#otu id":
        notes.remark(
            f"{table.name}: no heading names a file, so each other column of numbers counts as "
            f"a sample: {some_of([headings[at] for at in samples])}"
        )
    return samples


def _samples(table: UserTable, above: list[list[str]], notes: Notes) -> list[tuple[str, int]]:
    """Each sample's name and column."""
    headings = table.rows[0]
    for pattern in _AMOUNTS:
        matches = ((_fits(pattern, name), at) for at, name in enumerate(headings))
        named = [(match[1] or match[2], at) for match, at in matches if match]
        if named := [(name, at) for name, at in named if not _fits(_STATISTIC, name)]:
            return named
    first = _first_sample(table, above)
    columns = [
        at
        for at in range(first or 0, len(headings))
        if headings[at]
        and not _fits(_NO_SAMPLE if first is None else _BESIDE_SAMPLES, headings[at])
        and not any(row[at] in ("Average", "Stdev") for row in above)  # MS-DIAL's, of each class
    ]
    if first is None or ("npeaks" in headings and any(map(_is_file, headings))):
        columns = _plain_samples(table, columns, notes)
    return [(headings[at], at) for at in columns]


def _time_column(headings: list[str]) -> tuple[int | None, int]:
    """Its place, and its unit in seconds. A bare "RT" has the unit of the table's program.

    MetaboScape's tables with MaxIntensity have seconds. An older one may have minutes, so its unit
    is unknown.
    """
    is_mzmine = _column(headings, "datafile:.+") is not None
    minutes = _column(headings, _MINUTES, *(["rt"] if is_mzmine else []))
    if minutes is not None:
        return minutes, 60
    return _column(headings, _SECONDS, *(["rt"] if "MaxIntensity" in headings else [])), 1


def _measured(cells: list[str]) -> Array:
    """Masses or times. They stay far below 100,000, so a lone point or comma is decimal."""

    def value(cell: str) -> float:
        marks = {"," if "," in cell else "."}
        return value_of(cell, marks) if is_number(cell) else math.nan

    return np.array([*map(value, cells)], float)


def _decimal_marks(areas: Iterable[str], measured: list[str], delimiter: str) -> set[str]:
    """By the areas, or else by the masses and times. Semicolons leave the comma to numbers."""
    if marks := decimal_marks(areas):
        return marks
    last_marks = (re.search(r"([.,])\d+$", cell) for cell in measured if is_number(cell))
    if marks := {match[1] for match in last_marks if match}:
        return marks
    used = {mark for cell in areas for mark in ".," if mark in cell}
    return used if delimiter == ";" or used != {","} else {".", ","}


def _areas(table: UserTable, columns: list[int], measured: list[str]) -> Array:
    """A row for each of the columns."""
    headings, *rows = table.rows
    cells = [[row[at] for row in rows] for at in columns]
    distinct = dict.fromkeys(chain.from_iterable(cells))
    marks, values = _decimal_marks(distinct, measured, table.delimiter), {}
    for cell in distinct:
        try:
            values[cell] = 0.0 if cell.lower() in _NOT_DETECTED else value_of(cell, marks)
        except ValueError as error:
            at, own = next((at, own) for at, own in zip(columns, cells) if cell in own)
            raise InputError(
                f"{table.name}: line {table.lines[own.index(cell) + 1]}: the area {excerpt(cell)} "
                f"under {excerpt(headings[at])} {error}"
            ) from None
    return np.array([[values[cell] for cell in own] for own in cells], float)


def _with_ids(table: UserTable, key: int, notes: Notes) -> UserTable:
    """The headings and the rows that have an id, each another."""
    kept, seen = [0], set()
    for at, row in enumerate(table.rows[1:], 1):
        if id_key(row[key]) in seen:
            raise InputError(
                f"{table.name}: line {table.lines[at]}: the id {excerpt(row[key])} has another "
                "row too"
            )
        if row[key]:
            seen.add(id_key(row[key]))
            kept.append(at)
    if lacking := len(table.rows) - len(kept):
        notes.remark(f"{table.name}: passed over {plural(lacking, 'row')} without an id")
    return table._replace(
        rows=[table.rows[at] for at in kept], lines=[table.lines[at] for at in kept]
    )


def read_features(input: Input, notes: Notes) -> FeatureTable:
    whole = _with_row_names(_from_progenesis(_from_openms(read_table(input, notes))))
    keys = (_column(row, *_IDS) for row in whole.rows[:_MOST_ROWS_ABOVE])
    heading, key = next(((at, key) for at, key in enumerate(keys) if key is not None), (0, None))
    place = f"{whole.name}: line {whole.lines[heading]}"
    if key is None:
        raise InputError(f"{place}: a feature table needs a column such as row ID")
    table = _with_ids(whole.below(heading), key, notes)
    headings, *rows = table.rows
    if not rows:
        raise InputError(f"{place}: there are no features below the headings")
    if not (samples := _samples(table, whole.rows[:heading], notes)):
        raise InputError(f"{place}: a feature table needs a column for each sample")
    names, columns = [name for name, _ in samples], [at for _, at in samples]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place}: two columns are of the sample {excerpt(twice[0])}; rename one")
    time_column, unit = _time_column(headings)
    masses, times = (
        ["" if at is None else row[at] for row in rows]
        for at in (_column(headings, _MZ), time_column)
    )
    return FeatureTable(
        table.name,
        [row[key] for row in rows],
        table.lines[1:],
        _measured(masses),
        (_measured(times) * unit).round(9),
        dict(zip(names, _areas(table, columns, masses + times))),
    )
