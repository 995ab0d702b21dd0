"""Sample tables, which have a row for each file, and joining them to the files."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from mmindex.errors import InputError, excerpt, plural
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.samples.table_text import UserTable, read_table
from mmindex.spectra.file_identity import best_names, path_parts, run_name

__all__ = ["Samples", "UserTable", "read_table", "run_name", "some_of"]

_MEASURE = re.compile(r" (?:filtered )?peak (?:area|height)$", re.IGNORECASE)
_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]+:")
_MZMINE_TYPES = {"TEXT", "NUMBER", "DATETIME"}
# SDRF and ISA-Tab repeat a heading for each of its values.
_REPEATABLE = re.compile(
    r".+\[.+\]|protocol ref|term source ref|term accession number|unit", re.IGNORECASE
)
_FILE_HEADING = re.compile(r"file[ _]?name", re.IGNORECASE)
_SDRF_FILE = "comment[data file]"
_ROWS_ABOVE_HEADINGS = 10


def some_of(names: Sequence[str]) -> str:
    shown = ", ".join(map(excerpt, names[:3]))
    return f"{shown}, ..." if len(names) > 3 else shown


def _file_name(text: str) -> str:
    """A feature table heads a column with a file's name and what was measured."""
    return _MEASURE.sub("", text.strip())


def _from_headings(table: UserTable) -> UserTable:
    """Without a title, and without the rows of descriptions and types that mzmine writes."""
    first_rows = table.rows[:-1][:_ROWS_ABOVE_HEADINGS]
    for at, row in enumerate(first_rows[:-1]):
        if any(row) and {*filter(None, row)} <= _MZMINE_TYPES:
            return table.below(at + 1)
    full = [at for at, row in enumerate(first_rows) if 2 * sum(map(bool, row)) > len(row)]
    with_file_heading = [at for at in full if any(map(_FILE_HEADING.fullmatch, first_rows[at]))]
    return table.below((with_file_heading or full or [0])[0])


def _file_column(table: UserTable, files: Sequence[str]) -> int:
    """The column that names most files. Of several, the one that says most: folders, endings."""
    wanted = {run_name(file).lower() for file in files} - {""}
    columns = [{*map(_file_name, column)} for column in zip(*table.rows[1:])]

    def merit(at: int) -> tuple[int, int]:
        fitting = [cell for cell in columns[at] if run_name(cell).lower() in wanted]
        return len({run_name(cell).lower() for cell in fitting}), sum(map(len, fitting))

    column = max(range(len(columns)), key=merit)
    if not merit(column)[0]:
        raise InputError(
            f"{table.name}: no column names any of the files, which are {some_of(files)}"
        )
    return column


def _columns_by_heading(table: UserTable, file_column: int) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for at, heading in enumerate(table.rows[0]):
        if heading in columns and at != file_column and not _REPEATABLE.fullmatch(heading):
            raise InputError(
                f"{table.name}: line {table.lines[0]}: two columns have the same heading, "
                f"{excerpt(heading)}"
            )
        if heading and at != file_column:
            columns.setdefault(heading, []).append(at)
    return columns


class Samples:
    """A table with a row for each file. Its column of file names is the one that fits most files.

    Attributes:
        headings: of the other columns.
    """

    def __init__(self, input: Input, files: Iterable[str], notes: Notes) -> None:
        table = _from_headings(read_table(input, notes))
        wanted = list(dict.fromkeys(map(_file_name, files)))
        file_column = _file_column(table, wanted)
        self._columns = _columns_by_heading(table, file_column)
        self.headings = list(self._columns)
        self._table, self._notes = table._replace(rows=table.rows[1:], lines=table.lines[1:]), notes
        self._names = [_file_name(row[file_column]) for row in self._table.rows]
        self._rows_of: dict[str, list[int]] = {}
        self._join(wanted, is_sdrf=_SDRF_FILE in map(str.lower, table.rows[0]))
        self._note_unjoined(wanted)

    def heading(self, name: str) -> str | None:
        """The heading that a name means, in any letter case."""
        alike = (one for one in self.headings if one.lower() == name.lower())
        return name if name in self._columns else next(alike, None)

    def value(self, file: str | None, heading: str) -> str | None:
        """A file's cell. The different cells of a repeated heading or row are joined by "; "."""
        rows = (self._table.rows[at] for at in self._rows_of.get(_file_name(file or ""), ()))
        cells = (row[column] for row in rows for column in self._columns[heading])
        return "; ".join(dict.fromkeys(filter(None, cells))) or None

    def _join(self, files: Sequence[str], is_sdrf: bool) -> None:
        table, names = self._table, self._names
        pooled, in_other_folders = list[str](), list[str]()
        for file, (fit, places) in best_names(files, names).items():
            first = places[0]
            other = next((at for at in places if self._cells(at) != self._cells(first)), None)
            if other is not None:
                is_one_path = len({tuple(path_parts(names[at])) for at in places}) == 1
                if not is_one_path and not fit.folders_agree:
                    continue  # these rows are of files in other folders
                if not (is_one_path and is_sdrf):
                    raise InputError(
                        f"{table.name}: line {table.lines[other]}: {excerpt(file)} has another "
                        f"row too, on line {table.lines[first]}, and they differ"
                    )
                pooled.append(file)
            if fit.length == 1 and not fit.folders_agree and not _ABSOLUTE.match(names[first]):
                in_other_folders.append(file)
            self._rows_of[file] = places
        self._note("has several samples, whose values are joined, for", pooled)
        self._note("names another folder, but was joined by name, for", in_other_folders)

    def _cells(self, row: int) -> list[str]:
        return [self._table.rows[row][at] for columns in self._columns.values() for at in columns]

    def _note_unjoined(self, files: Sequence[str]) -> None:
        files_of = defaultdict[int, list[str]](list)
        for file, places in self._rows_of.items():
            for at in places:
                files_of[at].append(file)
        sharing = [file for some in files_of.values() if len(some) > 1 for file in some]
        self._note("has only a shared row for", list(dict.fromkeys(sharing)))
        lone = [file for file in files if file not in self._rows_of]
        namesakes = Counter(run_name(file).lower() for file in files)
        shown = [one if namesakes[run_name(one).lower()] > 1 else run_name(one) for one in lone]
        self._note("has no row for", shown)
        unused = [name for at, name in enumerate(self._names) if at not in files_of]
        if unused := list(dict.fromkeys(unused)):
            self._notes.remark(
                f"{self._table.name}: no file was found for {plural(len(unused), 'row')}: "
                f"{some_of(unused)}"
            )

    def _note(self, what: str, names: Sequence[str]) -> None:
        if names:
            count = plural(len(names), "file")
            self._notes.remark(f"{self._table.name} {what} {count}: {some_of(names)}")
