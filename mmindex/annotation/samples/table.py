"""The table of `annotate --per`, and its matrix."""

from collections.abc import Sequence
from itertools import accumulate
from statistics import median
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from mmindex import files
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.samples.counting import EXPLAINED_RATIO, Tally
from mmindex.annotation.samples.sightings import Sighting, places_by_search
from mmindex.annotation.samples.study import SOURCE, Study
from mmindex.annotation.table import CANDIDATE, Annotations, entry_values
from mmindex.errors import plural, spectra_count
from mmindex.index.columns import further_columns
from mmindex.notes import Notes
from mmindex.search.columns import query_columns
from mmindex.search.extra_columns import query_field
from mmindex.search.options import names_in
from mmindex.spectra.differences import meanings_against
from mmindex.tables.columns import Cells, Coded, Column, as_list, cells_of
from mmindex.tables.frame import Frame, cells_by_column, taken

if TYPE_CHECKING:
    from mmindex.report.page import Page

_LEVEL = Column(
    "level",
    int,
    "The surest level of the row's spectra: 1 for your own standard, 2 if the compound is sure, "
    "3 if only its formula is",
    -1,
)
COLUMNS = (
    Column("name", str, "The compound, as its best library spectrum in the whole job names it"),
    Column("inchikey", str, "Of that spectrum", is_minor=True),
    Column("formula", str, "Of that spectrum", is_minor=True),
    Column("group", str, "The file, or the value of the --per column"),
    Column("spectra", int, "The group's spectra whose first answer it is, within --fdr"),
    Column("files", int, "The group's files that have it"),
    Column("of_files", int, "All the group's files"),
    Column("score", float, "The highest score of the row's spectra"),
    Column(
        "q_value",
        float,
        "The lowest q-value of the row's spectra. It is the false discovery rate of the formula "
        "among spectra, and a compound of one spectrum is wrong more often",
    ),
    _LEVEL,
    Column(
        "blank_ratio",
        float,
        "The mean amount over that in the blanks, if a blank has it. Without --features it counts "
        "spectra, and a blank often lacks one by chance",
    ),
    Column("blank_files", int, "The blanks that have it", -1),
    Column(
        "retention_time",
        float,
        "The median of the row's spectra, in seconds. They may be of several peaks",
        is_minor=True,
    ),
    Column("isomers", str, "Those that the best spectrum does not rule out", is_minor=True),
    Column("area", float, "With --features: the sum over its features and the group's files"),
    Column("kind", str, "match, or analogue for a relative of the compound", is_minor=True),
    Column("precursor_delta", float, "For a relative: its precursor m/z less the compound's"),
    Column("meaning", str, "What that difference likely is"),
)
_BY_NAME = {column.name: column for column in COLUMNS}
_OF_COMPOUND = ("name", "inchikey", "formula")
_OF_RELATIVES = ("kind", "precursor_delta", "meaning")
_NO_GROUP = "no value"


def _library_values(sightings: Sequence[Sighting], keys: Sequence[str]) -> dict[str, list[Any]]:
    """The name and these fields of each sighting's library entry."""
    values: dict[str, list[Any]] = {key: [None] * len(sightings) for key in ("name", *keys)}
    for search, places in places_by_search(sightings).items():
        sids = np.array([sightings[at].sid for at in places])
        for key, own in entry_values(search, sids, keys).items():
            for at, one in zip(places, own):
                values[key][at] = one
    return values


def _meaning(tally: Tally) -> str | None:
    if np.isnan(delta := tally.delta):
        return None
    ions = tally.sightings[0].query().rows
    (meaning,) = meanings_against(ions, ions["precursor_mz"] - delta).tolist()
    return str(meaning) if meaning else None


def _of_compounds(tallies: Sequence[Tally], has_blanks: bool) -> dict[str, list[Any]]:
    best = [tally.sightings[0] for tally in tallies]
    values = _library_values(best, ("inchikey", "formula"))
    return values | {
        "inchikey": [one.borrowed_key or key for one, key in zip(best, values["inchikey"])],
        "blank_files": [tally.blank_files if has_blanks else None for tally in tallies],
        "kind": ["match" if one.delta is None else "analogue" for one in best],
        "precursor_delta": [round(tally.delta, 4) for tally in tallies],
        "meaning": [*map(_meaning, tallies)],
    }


def _of_spectra(sightings: Sequence[Sighting]) -> dict[str, Any]:
    times = [one.retention_time for one in sightings if one.retention_time >= 0]
    q_value = min((one.q_value for one in sightings if one.q_value >= 0), default=np.nan)
    return {
        "spectra": len(sightings),
        "score": round(max(one.score for one in sightings), 6),
        "q_value": np.ceil(q_value * 1e6) / 1e6,
        "level": sightings[0].level or None,
        "retention_time": round(median(times), 2) if times else None,
        "isomers": sightings[0].isomers,
    }


def _further_cells(
    best: Sequence[Sighting],
    groups: Sequence[str | None],
    study: Study,
    options: AnnotateJobOptions,
    notes: Notes,
) -> dict[Column, Cells]:
    """The fields of each row's best query and its library entry, and the columns of its file."""
    fields, samples = names_in(options.fields), study.samples
    if samples and study.per == SOURCE and not any(map(samples.heading, fields)):
        fields += samples.headings
    query_keys = query_columns(names_in(options.query_fields), COLUMNS)
    values = {
        column: [as_list(column, query_field(one.query(), key))[0] for one in best]
        for column, key in query_keys.items()
    }
    for column, key in further_columns(fields, [*COLUMNS, *query_keys], "library_").items():
        if samples and (heading := samples.heading(key)):
            said = {
                group: dict.fromkeys(filter(None, (samples.value(file, heading) for file in own)))
                for group, own in study.groups.items()
            }
            name = key if column.name == key else f"sample_{key}"
            values[Column(name, str, "Of the files")] = ["; ".join(said[g]) or None for g in groups]
        else:
            values[column] = _library_values(best, [key])[key]
            if best and all(one is None for one in values[column]):
                notes.remark(f"no answer has the field {key!r}; `info` lists the fields")
    return {column: cells_of(column, own) for column, own in values.items()}


def _summary(tallies: Sequence[Tally], study: Study, options: AnnotateJobOptions) -> list[str]:
    compounds = [tally for tally in tallies if tally.sightings[0].delta is None]
    spectra = sum(len(tally.sightings) for tally in compounds)
    line = f"Found {plural(len(compounds), 'compound')} in "
    if len(compounds) == 1:
        line += f"{compounds[0].files:,} of "
    line += f"{plural(len(study.files), 'file')}, from {spectra_count(spectra)}"
    if not any(one.is_ei for tally in compounds for one in tally.sightings):
        line += f" at an FDR of {options.counted_fdr:g}"
    if len(tallies) > len(compounds):
        line += f"; relatives: {len(tallies) - len(compounds):,}"
    if not study.blanks:
        return [line]
    held = [tally for tally in compounds if tally.blank_files]
    explained = sum(tally.blank_ratio < EXPLAINED_RATIO for tally in held)
    in_held = spectra_count(sum(len(tally.sightings) for tally in held))
    of_blanks = (
        f"Also in the {plural(len(study.blanks), 'blank')}: {plural(len(held), 'compound')}, "
        f"with {in_held} in all. The blanks explain {explained:,}, of which the other files have "
        f"on average less than {EXPLAINED_RATIO} times as much"
    )
    if options.features is None:
        of_blanks += ". They may hold more, since a weak ion is not fragmented in every run"
    return [line, of_blanks]


class Occurrences(Annotations):
    """Which compounds are in which samples: the columns of `mmindex annotate --per`."""

    def __init__(
        self, tallies: Sequence[Tally], study: Study, options: AnnotateJobOptions, notes: Notes
    ) -> None:
        rows = [row for tally in tallies for row in tally.rows]
        sizes = [len(tally.rows) for tally in tallies]
        self._compound_of_row = np.repeat(np.arange(len(tallies)), sizes)
        self._first_rows = np.array([0, *accumulate(sizes)])[:-1]
        self._best = [row.sightings[0] for row in rows]
        self._groups, self._has_areas = list(study.groups), options.features is not None
        self._per = study.per
        self._group_sizes = {group: len(own) for group, own in study.groups.items()}
        self._summary = _summary(tallies, study, options)
        made = [
            _of_spectra(row.sightings)
            | {
                "group": row.group,
                "files": row.files,
                "of_files": len(study.groups[row.group]),
                "blank_ratio": float(f"{row.blank_ratio:.4g}"),
                "area": row.amount if self._has_areas else None,
            }
            for row in rows
        ]
        of_compounds, cells = _of_compounds(tallies, bool(study.blanks)), dict[Column, Cells]()
        for column in COLUMNS:
            if column.name in of_compounds:
                own = cells_of(column, of_compounds[column.name])
                cells[column] = taken(own, self._compound_of_row)
            else:
                cells[column] = cells_of(column, [row[column.name] for row in made])
        cells |= _further_cells(self._best, [row.group for row in rows], study, options, notes)
        Frame.__init__(self, cells, notes.lines())

    def summary(self) -> list[str]:
        return list(self._summary)

    def matrix(self) -> Frame:
        """A row for each compound, and for each group a column of spectra, or of areas."""
        names = [*_OF_COMPOUND, *(_OF_RELATIVES if "analogue" in self["kind"] else ())]
        cells = {_BY_NAME[name]: taken(self._cells[name], self._first_rows) for name in names}
        levels = np.full(len(self._first_rows), np.inf)
        has_level = self["level"] > 0
        np.minimum.at(levels, self._compound_of_row[has_level], self["level"][has_level])
        cells[_LEVEL] = np.where(np.isinf(levels), -1, levels).astype(np.int64)
        kind, amount = (float, self["area"]) if self._has_areas else (int, self["spectra"])
        places = {group: at for at, group in enumerate(self._groups)}
        amounts = np.zeros((len(places), len(levels)), amount.dtype)
        group_of_row = np.array([places[group] for group in self["group"]], int)
        amounts[group_of_row, self._compound_of_row] = amount
        used = {column.name for column in cells}
        for group, own in zip(self._groups, amounts):
            heading = group or _NO_GROUP
            while heading in used:
                heading = f"group:{heading}"
            used.add(heading)
            cells[Column(heading, kind, "How much of it the group has")] = own
        return Frame(cells)

    def write_matrix(
        self, out: files.PathLike | BinaryIO, format: str = "tsv", *, exact_text: bool = False
    ) -> None:
        """Write `matrix()` in one of the formats of `write`."""
        matrix = self.matrix()
        shown = _only_sure_names(matrix) if format == "table" else matrix
        shown.write(out, format, exact_text=exact_text)

    def _for_people(self) -> Frame:
        """Without the columns that this job left empty."""
        unused = set() if "analogue" in self["kind"] else {*_OF_RELATIVES}
        if not self._has_areas:
            unused.add("area")
        if not (self["blank_files"] >= 0).any():
            unused |= {"blank_ratio", "blank_files"}
        cells = cells_by_column(self).items()
        return _only_sure_names(Frame({c: own for c, own in cells if c.name not in unused}))

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.annotation.samples.page import occurrences_page

        found, compounds = self._for_people(), self._compound_of_row.tolist()
        return occurrences_page(
            found, self.summary(), self._best, compounds, self._per, self._group_sizes
        )


def _only_sure_names(table: Frame) -> Frame:
    """A name without a level moves to the column of candidates."""
    is_sure, rows = table["level"] > 0, np.arange(len(table))
    if is_sure.all():
        return table
    (name, _), *others = cells_by_column(table).items()
    names = [*table["name"], None]
    moved: dict[Column, Cells] = {
        name: Coded(names, np.where(is_sure, rows, len(rows))),
        CANDIDATE: Coded(names, np.where(is_sure, len(rows), rows)),
    }
    return Frame(moved | dict(others))
