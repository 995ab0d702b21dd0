"""A table of corrections, and finding the spectra that its rows mean."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmindex.annotation.curation import field_changes
from mmindex.annotation.curation.field_changes import Change
from mmindex.errors import InputError, excerpt, plural
from mmindex.formats.sources.source import Input
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import NoSuchSpectrum, StoredSpectra
from mmindex.notes import Notes
from mmindex.samples.table_text import UserTable, read_table
from mmindex.spectra.batch import AnyBatch, Batch
from mmindex.spectra.fields import distinct_keys, find_fields, plain_key

_ACCESSION_KEYS = ("accession", "db#", "spectrumid", "libraryspectrumkey")
_ACCESSION_RULES = (*_ACCESSION_KEYS, "comments:accession=", "comment:accession=")
_WHOLE_NUMBER = re.compile(r"([0-9]{1,18})(?:[.,]0+)?").fullmatch  # spreadsheets may write 12.0


class _Row(NamedTuple):
    place: str
    sid: int | None
    accession: str
    changes: list[Change]


def _from_headings(table: UserTable) -> UserTable:
    for at, row in enumerate(table.rows):
        if any(plain_key(cell) in ("sid", *_ACCESSION_KEYS) for cell in row):
            return table.below(at)
    raise InputError(
        f"{table.name}: line {table.lines[0]}: corrections need a column named sid or accession"
    )


def _rows(table: UserTable) -> Iterator[_Row]:
    """There is a column for each field, or else the two columns `field` and `value`."""
    headings = table.rows[0]
    keys = [plain_key(heading) for heading in headings]
    accession_key = next((key for key in keys if key in _ACCESSION_KEYS), "accession")
    heading_place = f"{table.name}: line {table.lines[0]}"
    for key in filter(None, keys):
        if keys.count(key) > 1:
            raise InputError(f"{heading_place}: there are two columns named {excerpt(key)}")
    if ("field" in keys) != ("value" in keys):
        raise InputError(f"{heading_place}: the columns field and value need each other")
    if len(table.rows) < 2:
        raise InputError(f"{heading_place}: there are no rows below the headings")
    for cells, line in zip(table.rows[1:], table.lines[1:]):
        place, named = f"{table.name}: line {line}", dict(zip(keys, cells))
        sid, accession = named.get("sid", ""), named.get(accession_key, "")
        number = _WHOLE_NUMBER(sid)
        if sid and not number:
            raise InputError(f"{place}: a SID is a whole number, not {excerpt(sid)}")
        if not sid and not accession:
            raise InputError(f"{place}: the row has no SID and no accession")
        if "field" in keys:
            given = [(named["field"], named["value"])]
            given += [("", cell) for key, cell in zip(keys, cells) if cell and not key]
        else:
            given = [
                (heading, cell)
                for heading, key, cell in zip(headings, keys, cells)
                if cell and key not in ("sid", accession_key)
            ]
        changes = [field_changes.change_of(key, value, place) for key, value in given]
        yield _Row(place, int(number[1]) if number else None, accession, changes)


class Corrections:
    """Changes fields as the spectra pass. Every row must have met one by the end.

    SIDs are those of `index`, which is then the first input. Spectra of other inputs are
    numbered on in the order in which they are read.
    """

    def __init__(self, table: Input, index: MappedIndex | None, notes: Notes) -> None:
        self.corrected = 0
        self._notes = notes
        self._rows = list(_rows(_from_headings(read_table(table, notes))))
        self._matches = [0] * len(self._rows)
        self._uses_accessions = any(row.accession for row in self._rows)
        self._by_sid: dict[int, list[int]] = {}
        self._by_accession: dict[str, list[int]] = {}
        for number, row in enumerate(self._rows):
            if row.sid is None:
                self._by_accession.setdefault(row.accession, []).append(number)
            else:
                self._by_sid.setdefault(row.sid, []).append(number)
        self._unseen_fields = {
            change.field: change
            for row in reversed(self._rows)
            for change in row.changes
            if not field_changes.is_standard(change.field)
        }
        sids = np.array(sorted(self._by_sid), np.int64)
        self._turns = sids  # how many spectra are read before each of those
        if index:
            self._check_sids(index)
            self._turns = sids - index.removed.below(sids)
        self._rows_in_turn = [self._by_sid[sid] for sid in sids.tolist()]

    @property
    def uses_sids(self) -> bool:
        return bool(self._by_sid)

    def recipe(self) -> str:
        """What a resumed build must be given again."""
        return repr([(row.sid, row.accession, [c[:3] for c in row.changes]) for row in self._rows])

    def _check_sids(self, index: MappedIndex) -> None:
        stored = StoredSpectra(index)
        for sid, numbers in self._by_sid.items():
            try:
                stored.check(sid)
            except NoSuchSpectrum as error:
                raise InputError(f"{self._rows[numbers[0]].place}: {error}") from None

    def _accessions(self, batch: Batch) -> dict[int, set[str]]:
        found: dict[int, set[str]] = {}
        ends = batch.text_offsets
        for rule in _ACCESSION_RULES if self._uses_accessions else ():
            texts = find_fields(batch.text, ends[:-1], ends[1:], (rule,))
            places = np.flatnonzero(texts.lengths > 0)
            for at, text in zip(places.tolist(), texts.take(places).tolist()):
                found.setdefault(at, set()).add(str(text))
        return found

    def _matching(self, batch: Batch, first_turn: int) -> Iterator[tuple[int, int]]:
        """Pairs of a row's number and a spectrum's place."""
        accessions = self._accessions(batch)
        start, stop = self._turns.searchsorted([first_turn, first_turn + len(batch)]).tolist()
        for turn, numbers in zip(self._turns[start:stop].tolist(), self._rows_in_turn[start:stop]):
            for number in numbers:
                row, at = self._rows[number], turn - first_turn
                if row.accession and row.accession not in accessions.get(at, ()):
                    why = f"SID {row.sid} does not have the accession {excerpt(row.accession)}"
                    raise InputError(f"{row.place}: {why}")
                yield number, at
        for at, own in accessions.items():
            for accession in own:
                yield from ((number, at) for number in self._by_accession.get(accession, ()))

    def _changes(self, batch: Batch, first_turn: int) -> dict[int, dict[str, Change]]:
        changes: dict[int, dict[str, Change]] = {}
        for number, at in sorted(self._matching(batch, first_turn)):
            self._matches[number] += 1
            for change in self._rows[number].changes:
                first = changes.setdefault(at, {}).setdefault(change.field, change)
                if first.value != change.value:
                    line = first.place.rpartition(": ")[2]
                    why = f"{line} gives this spectrum another value of {excerpt(change.key)}"
                    raise InputError(f"{change.place}: {why}")
        return changes

    def apply(self, batches: Iterable[AnyBatch]) -> Iterator[AnyBatch]:
        turn = 0
        for batch in batches:
            expanded = batch.expanded()
            for key in distinct_keys(expanded.text) if self._unseen_fields else ():
                self._unseen_fields.pop(plain_key(key), None)
            changes = self._changes(expanded, turn)
            turn += len(batch)
            self.corrected += len(changes)
            if not changes:
                yield batch
                continue
            corrected = field_changes.changed(expanded, changes)
            corrected.given_words = batch.words()
            yield corrected
        self._finish()

    def _finish(self) -> None:
        unmet = [row for row, count in zip(self._rows, self._matches) if not count]
        if unmet:
            row = unmet[0]
            what = f"the accession {excerpt(row.accession)}"
            if row.sid is not None:
                what = f"SID {row.sid}"
            more = f"; nor does any fit {plural(len(unmet) - 1, 'later row')}" if unmet[1:] else ""
            raise InputError(f"{row.place}: no spectrum has {what}{more}")
        for row, count in zip(self._rows, self._matches):
            if count > 1:
                self._notes.remark(f"{row.place}: {count:,} spectra have this accession")
        for change in self._unseen_fields.values():
            self._notes.remark(f"{change.place}: no spectrum had the field {excerpt(change.key)}")
