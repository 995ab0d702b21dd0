"""Reading the spectra themselves back by SID."""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mmindex.errors import Error, UsageError, spectra_count
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.index.ranges import Ranges
from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array
from mmindex.spectra.batch import BATCH_PEAKS, BATCH_SPECTRA, Batch, Origin, join
from mmindex.spectra.common_fields import COMMON_FIELDS
from mmindex.spectra.fields import distinct_keys, find_fields, plain_key
from mmindex.spectra.rows import ROW
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import Coded

BLOCKS_SURVEYED = 64  # for the names of fields: evenly spaced ones, if there are more


class NoSuchSpectrum(UsageError, IndexError):
    """A SID that the index does not have."""


def require_search_sections(index: MappedIndex, purpose: str) -> None:
    if not index.settings.searchable:
        raise Error(
            f"{index.path}: {purpose} needs the spectra themselves, which this index lacks; "
            "rebuild it without --reconstruct-only"
        )


class Records(NamedTuple):
    """Some spectra's rows, and where their fields lie in `text`."""

    rows: Array
    text: Array
    starts: Array
    stops: Array


def _groups(firsts: Array, sids: Array) -> Iterator[tuple[int, Array | slice]]:
    """Each range that holds some of the SIDs, given the ranges' first, and the places of those."""
    numbers = firsts.searchsorted(sids, "right") - 1
    if len(sids) and numbers.min() == numbers.max():
        yield int(numbers[0]), slice(None)
    elif len(sids):
        order = np.argsort(numbers.astype(np.min_scalar_type(len(firsts))), kind="stable")
        cuts = np.flatnonzero(np.diff(numbers[order], prepend=-1, append=-1))
        for start, stop in pairwise(cuts.tolist()):
            yield int(numbers[order[start]]), order[start:stop]


class StoredSpectra:
    """Reads spectra back by SID."""

    def __init__(self, index: MappedIndex) -> None:
        self._index = index
        self._first_sids: list[int] = index.first_sids.tolist()
        self._block = lru_cache(4096)(StoredBlock)
        self._run_ends = lru_cache(256)(
            lambda segment: list(accumulate(run.spectra for run in segment.runs))
        )

    def blocks(self) -> Iterator[StoredBlock]:
        return (self._block(one, at) for one in self._index.segments for at in range(one.blocks))

    def check(self, sid: int) -> None:
        index = self._index
        if not 0 <= sid < index.next_sid:
            holds = spectra_count(index.spectra)
            raise NoSuchSpectrum(f"{index.path}: there is no SID {sid}; it holds {holds}")
        if index.spectra < index.next_sid and index.removed.holds(sid):
            raise NoSuchSpectrum(f"{index.path}: SID {sid} has been removed")

    def locate(self, sid: int) -> tuple[Segment, int]:
        """A spectrum's segment, and the run of that segment which it lies in."""
        segment = self._index.segments[bisect_right(self._first_sids, sid) - 1]
        return segment, bisect_right(self._run_ends(segment), sid - segment.first_sid)

    def end_of_run(self, sid: int) -> int:
        """The first later SID of another origin or segment."""
        segment, run = self.locate(sid)
        return segment.first_sid + int(self._run_ends(segment)[run])

    def _place(self, sid: int) -> tuple[Segment, int, StoredBlock, int]:
        """A spectrum's segment, run and block, and its number within the block."""
        segment, run = self.locate(sid)
        starts, within = segment.block_starts.tolist(), sid - segment.first_sid
        number = bisect_right(starts, within) - 1
        return segment, run, self._block(segment, number), within - starts[number]

    def spectrum(self, sid: int) -> Spectrum:
        segment, run, block, at = self._place(sid)
        batch = block.copied(np.array([at]))
        batch.origin = self._index.shown(segment.runs[run].origin)
        return next(iter(batch))

    def origin(self, sid: int) -> Origin:
        """The file that a spectrum came from, under the name that results show."""
        segment, run = self.locate(sid)
        return self._index.shown(segment.runs[run].origin)

    def sources(self, sids: Array) -> Coded:
        """The names of the files that some spectra came from."""
        names, codes = list[str | None](), np.empty(len(sids), np.intp)
        for number, places in _groups(self._index.first_sids, sids):
            segment = self._index.segments[number]
            if len(segment.runs) == 1:
                codes[places] = len(names)
                names.append(self._index.shown(segment.runs[0].origin).name)
                continue
            within = sids[places] - segment.first_sid
            every = np.searchsorted(self._run_ends(segment), within, "right")
            runs, own = np.unique(every, return_inverse=True)
            codes[places] = own + len(names)
            names += [self._index.shown(segment.runs[run].origin).name for run in runs]
        return Coded(names, codes)

    def by_block(self, sids: Array) -> Iterator[tuple[Segment, StoredBlock, Array, Array]]:
        """Each block with some of these SIDs, their places in `sids`, and their numbers in it."""
        for number, in_segment in _groups(self._index.first_sids, sids):
            segment, places = self._index.segments[number], np.arange(len(sids))[in_segment]
            within = sids[in_segment] - segment.first_sid
            for block, in_block in _groups(segment.block_starts, within):
                own = within[in_block] - segment.block_starts[block]
                yield segment, self._block(segment, block), places[in_block], own

    def records(self, sids: Array, rules: Collection[str]) -> Records:
        """Some spectra's rows, and those of their fields that these keys or rules look at."""
        rows, (starts, stops) = np.empty(len(sids), ROW), np.empty((2, len(sids)), np.int64)
        keys, texts, size = {rule.rsplit(":", 1)[0] for rule in rules}, [np.empty(0, np.uint8)], 0
        parts = list(self.by_block(sids))
        if len(sids) > 1 and self._index.disk.is_cold:
            for _, block, _, own in parts:
                block.will_need_rows(own)
            for _, block, _, own in parts:
                block.will_need_fields(own)
        for segment, block, at, own in parts:
            offsets, text = block.fields(own, keys)
            rows.view("V32")[at] = block.rows.view("V32").take(own)
            starts[at], stops[at], size = offsets[:-1] + size, offsets[1:] + size, size + len(text)
            texts.append(text)
            if segment.entry["position_base"]:
                rows["position"][at] += segment.entry["position_base"]
        return Records(rows, texts[1] if len(texts) == 2 else np.concatenate(texts), starts, stops)

    def take(self, sids: Array, keys: Collection[str] | None = None) -> Batch:
        """Some spectra in the order given, as one batch of no origin."""
        parts = [(at, block.copied(own, keys=keys)) for _, block, at, own in self.by_block(sids)]
        return join([batch for _, batch in parts]).take(
            np.argsort(np.concatenate([at for at, _ in parts]))
        )

    def field_names(self) -> list[str]:
        """The common fields that some spectrum has, and then every key as the files spelt it."""
        blocks = [(one, number) for one in self._index.segments for number in range(one.blocks)]
        common, keys = set[str](), dict[str, None]()
        for segment, number in blocks[:: -(-len(blocks) // BLOCKS_SURVEYED) or 1]:
            block = self._block(segment, number)
            is_removed = self._index.removed_in(segment, number)
            numbers = np.arange(len(block)) if is_removed is None else np.flatnonzero(~is_removed)
            ends, text = block.fields(numbers)
            own = distinct_keys(text)
            keys |= dict.fromkeys(own)
            plain = {*map(plain_key, own)}
            for name in COMMON_FIELDS.keys() - common:
                rules = tuple(rule for rule in COMMON_FIELDS[name] if rule.split(":")[0] in plain)
                if rules and find_fields(text, ends[:-1], ends[1:], rules).lengths.max() > 0:
                    common.add(name)
        return [*dict.fromkeys([*(name for name in COMMON_FIELDS if name in common), *keys])]

    def batches(self, sid: int, stop: int, as_cleaned: bool = False) -> Iterator[Batch]:
        """Copies of the spectra from `sid` up to `stop`, removed or not, in bounded batches."""
        asked = None
        while sid < stop:
            segment, run, block, start = self._place(sid)
            if block is not asked and stop - sid >= BATCH_SPECTRA:
                block.will_need_cleaned_peaks()
                asked = block
            count = min(stop - sid, self.end_of_run(sid) - sid, len(block) - start, BATCH_SPECTRA)
            totals = np.cumsum(block.peak_counts(np.arange(start, start + count)))
            count = max(int(totals.searchsorted(BATCH_PEAKS, "right")), 1)
            segment.will_need(block.rows, [(start, start + count)])
            segment.will_need(
                block.text, [tuple(block.text_offsets[[start, start + count]].clip(0).tolist())]
            )
            batch = block.copied(np.arange(start, start + count), as_cleaned)
            batch.origin = self._index.shown(segment.runs[run].origin)
            yield batch
            sid += count

    def present(self) -> Ranges:
        """The SIDs that have not been removed."""
        return self._index.removed.gaps(self._index.next_sid)

    def all_batches(self) -> Iterator[tuple[Array, Batch]]:
        """Every spectrum that has not been removed, with the SIDs of each batch."""
        sid = 0
        for batch in self.batches(0, self._index.next_sid):
            sids, sid = np.arange(sid, sid + len(batch)), sid + len(batch)
            is_kept = ~self._index.removed.holds(sids)
            if is_kept.any():
                yield sids[is_kept], batch if is_kept.all() else batch.kept(is_kept)
