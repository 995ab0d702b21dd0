"""Leaving out spectra that an index has already.

A repeat is equal to an earlier spectrum, by `spectra/equality.py`, and names the same compound or
none. An equal spectrum of another compound stays, since either name may be the right one.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np
from xxhash import xxh3_64_intdigest

from mmindex.annotation import compound_identity
from mmindex.annotation.compound_identity import Entry
from mmindex.errors import excerpt, plural, spectra_count
from mmindex.index.columns import records_in, rules_of, some_records, stored_field
from mmindex.index.digest_table import DigestTable
from mmindex.index.layout import IndexSettings
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import Records, StoredSpectra, require_search_sections
from mmindex.native import Array
from mmindex.notes import EXAMPLES, Notes
from mmindex.spectra import cleaning, equality
from mmindex.spectra.batch import BATCH_SPECTRA, AnyBatch, Batch
from mmindex.spectra.fields import TITLE_KEYS, find_fields, title_of

_COMPOUND_RULES = tuple(rule for field in compound_identity.FIELDS for rule in rules_of(field))
_NAME = Entry._fields.index("name")
_FORMULA = Entry._fields.index("formula")
_TITLE = len(Entry._fields)

# What a spectrum says of its compound: a hash of each part of its `Entry` and of its title, or 0.
Label = tuple[int, ...]


def _hashed(text: str | None) -> int:
    return xxh3_64_intdigest(text.encode()) if text else 0


def _labels(records: Records, is_lean: bool) -> Array:
    """A row for each record. A lean index keeps names, but no structures or formulas."""
    labels = np.zeros((len(records.rows), _TITLE + 1), np.uint64)
    named = np.flatnonzero(find_fields(*records[1:], _COMPOUND_RULES).lengths > 0)
    if len(named):
        entries, numbers = compound_identity.distinct_entries(some_records(records, named))
        if is_lean:
            entries = [Entry(None, None, None, entry.name, None) for entry in entries]
        hashes = np.array([[*map(_hashed, entry)] for entry in entries], np.uint64)
        labels[named, :_TITLE] = hashes[numbers]
    titles = stored_field(records, "title").tolist()
    labels[:, _TITLE] = [_hashed(" ".join((title or "").casefold().split())) for title in titles]
    return labels


def _entry(label: Label) -> Entry:
    return Entry(*(str(part) if part else None for part in label[:_TITLE]))


def _says_no_more(label: Label, earlier: Label) -> bool:
    """Whether it names no compound, or the earlier spectrum's."""
    adds_chemistry = any(label[:_NAME]) or label[_FORMULA] not in (0, earlier[_FORMULA])
    if not adds_chemistry and label[_NAME] in (0, earlier[_TITLE]):  # MSP makes a title a name
        return True
    if label == earlier:
        return True
    first, second = compound_identity.same_compounds([_entry(earlier), _entry(label)])
    return first == second


def _digests(batch: Batch) -> Array:
    """Spectra without peaks are told apart by their titles and retention times."""
    digests = equality.digests(batch)
    empty = np.flatnonzero(np.diff(batch.offsets) == 0)
    for at, spectrum in zip(empty.tolist(), batch.take(empty)):
        known = repr((bytes(digests[at]), spectrum.title, spectrum.retention_time)).encode()
        whole = np.array([0, len(known)])
        digests[at] = equality.digests_of_runs(np.frombuffer(known, np.uint8), whole)[0]
    return digests


def _only(batch: AnyBatch, expanded: Batch, is_kept: Array) -> Batch:
    """Quantised peaks that a file gave stay as they were given."""
    kept = expanded.kept(is_kept)
    if batch is not expanded or expanded.given_words is not None:
        kept.given_words = batch.words()[np.repeat(is_kept, np.diff(batch.offsets))]
    return kept


class Deduplicator:
    """Sees all the spectra in order, on one thread, so the first of equal ones always stays.

    The spectra that it has met are numbered: those of the index by SID, and new ones after them.
    """

    def __init__(self, settings: IndexSettings, index: MappedIndex | None = None) -> None:
        self.left_out = 0
        self._settings = settings
        self._table = DigestTable()
        self._first_new = self._next = index.next_sid if index else 0
        self._new_labels: list[Array] = []
        self._new_starts: list[int] = []  # the number of the first in each of those arrays
        self._renamed = 0
        self._examples: list[str] = []
        if index:
            require_search_sections(index, "--dedupe")
            self._stored = StoredSpectra(index)
            self._learn(index)

    def _learn(self, index: MappedIndex) -> None:
        sids, keys = self._stored.present().sids(), (*TITLE_KEYS, *cleaning.CLEANING_KEYS)
        for _, block, places, numbers in self._stored.by_block(sids):
            block.will_need_cleaned_peaks()
            for first in range(0, len(numbers), BATCH_SPECTRA):
                some = slice(first, first + BATCH_SPECTRA)
                own = sids[places[some]]
                digests = _digests(block.copied(numbers[some], as_cleaned=True, keys=keys))
                self._table.add(digests, own)
                if index.settings.is_lean:
                    # A copy from another lean index is weighted anew, which changes last digits.
                    of_copies = self._digests_as_kept(block.copied(numbers[some], keys=keys))
                    differs = of_copies != digests
                    self._table.add(of_copies[differs], own[differs])

    def _digests_as_kept(self, batch: Batch) -> Array:
        if self._settings.is_lean:
            summaries, peaks = cleaning.clean(batch, self._settings.cleaning)
            offsets, fields = summaries["first_peak"].astype(np.int64), batch.text_offsets
            mz, weights = peaks["mz"].copy(), peaks["weight"].copy()
            batch = Batch(offsets, mz, weights, batch.rows, fields, batch.text)
        return _digests(batch)

    def _earlier_labels(self, digests: Array) -> dict[int, set[Label]]:
        """Those of the spectra that have these digests, by the digest's place."""
        places, numbers = self._table.find(digests)
        labels = np.empty((len(numbers), _TITLE + 1), np.uint64)
        is_stored = numbers < self._first_new
        if is_stored.any():
            records = self._stored.records(numbers[is_stored], (*_COMPOUND_RULES, *TITLE_KEYS))
            labels[is_stored] = _labels(records, self._settings.is_lean)
        for at in np.flatnonzero(~is_stored).tolist():
            part = bisect_right(self._new_starts, numbers[at]) - 1
            labels[at] = self._new_labels[part][numbers[at] - self._new_starts[part]]
        earlier: dict[int, set[Label]] = {}
        for place, label in zip(places.tolist(), labels.tolist()):
            earlier.setdefault(place, set()).add(tuple(label))
        return earlier

    def _are_new(self, batch: Batch) -> Array:
        digests = self._digests_as_kept(batch)
        labels = _labels(records_in(batch), self._settings.is_lean)
        distinct, kinds, counts = np.unique(digests, return_inverse=True, return_counts=True)
        earlier = self._earlier_labels(distinct)
        has_equal = counts > 1
        has_equal[list(earlier)] = True
        is_new = np.ones(len(batch), bool)
        for at in np.flatnonzero(has_equal[kinds]).tolist():
            label, others = tuple(labels[at].tolist()), earlier.setdefault(int(kinds[at]), set())
            if any(_says_no_more(label, other) for other in others):
                is_new[at] = False
                continue
            if others:
                self._count_renamed(batch.slice(at, at + 1))
            others.add(label)
        count = int(is_new.sum())
        self._table.add(digests[is_new], np.arange(self._next, self._next + count))
        self._new_starts.append(self._next)
        self._new_labels.append(labels[is_new])
        self._next += count
        self.left_out += len(batch) - count
        return is_new

    def _count_renamed(self, one: Batch) -> None:
        self._renamed += 1
        if len(self._examples) < EXAMPLES:
            place = f"position {one.rows['position'][0]} of {one.origin.name or 'the input'}"
            self._examples.append(f"{excerpt(title_of(one.text.tobytes()) or '')} at {place}")

    def apply(self, batches: Iterable[AnyBatch]) -> Iterator[AnyBatch]:
        for batch in batches:
            expanded = batch.expanded()
            is_new = self._are_new(expanded)
            if is_new.all():
                yield batch
            elif is_new.any():
                yield _only(batch, expanded, is_new)

    def note(self, notes: Notes) -> None:
        if self.left_out:
            repeats = plural(self.left_out, "repeated spectrum", "repeated spectra")
            notes.remark(f"left out {repeats}")
        if self._renamed:
            examples = [*self._examples, "..."] if self._renamed > EXAMPLES else self._examples
            notes.remark(
                f"kept {spectra_count(self._renamed)} that the index also has under another "
                f"compound's name, or under none ({'; '.join(examples)}); "
                "`mmindex verify --chemistry` lists equal spectra"
            )
