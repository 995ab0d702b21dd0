"""The spectra themselves, as they were read: sections of each block."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mmindex.errors import Error, UsageError, spectra_count
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.native import Array, address
from mmindex.spectra.batch import BATCH_PEAKS, BATCH_SPECTRA, Batch
from mmindex.spectra.common_fields import COMMON_FIELDS
from mmindex.spectra.fields import distinct_keys, find_fields, plain_key
from mmindex.spectra.rows import ROW
from mmindex.spectra.spectrum import Spectrum, unchecked_spectrum
from mmindex.tables.columns import Coded

OFFSETS = "spectra.offsets"
MZ = "spectra.mz"
INTENSITY = "spectra.intensity"
ROWS = "spectra.rows"
TEXT_OFFSETS = "spectra.text_offsets"
TEXT = "spectra.text"

_BLOCKS_SURVEYED = 64  # for the names of fields: evenly spaced ones, if there are more


def sections(batch: Batch) -> dict[str, Array]:
    return {
        OFFSETS: batch.offsets.astype("<u4"),
        MZ: batch.mz,
        INTENSITY: batch.intensity,
        ROWS: batch.rows,
        TEXT_OFFSETS: batch.text_offsets,
        TEXT: batch.text,
    }


class NoSuchSpectrum(UsageError, IndexError):
    """A SID that the index does not have."""


def require_search_sections(index: MappedIndex, purpose: str) -> None:
    if not index.settings.searchable:
        raise Error(
            f"{index.path}: {purpose} needs the spectra themselves, which this index lacks; "
            "rebuild it without --reconstruct-only"
        )


def mapped_block(segment: Segment, block: int) -> Batch:
    """A block's sections as they lie in the map. Their offsets have not been checked."""
    count = int(segment.block_starts[block + 1] - segment.block_starts[block])
    mz = segment.section(MZ, "<f4", block)
    return Batch(
        segment.section(OFFSETS, "<u4", block, count + 1),
        mz,
        segment.section(INTENSITY, "<f4", block, len(mz)),
        segment.section(ROWS, ROW, block, count),
        segment.section(TEXT_OFFSETS, "<i8", block, count + 1),
        segment.section(TEXT, np.uint8, block),
    )


def _bounds(segment: Segment, block: Batch, start: int, stop: int) -> list[slice]:
    """Where the peaks and the text of some spectra lie."""
    bounds = []
    for name, offsets, data in (
        (OFFSETS, block.offsets, block.mz),
        (TEXT_OFFSETS, block.text_offsets, block.text),
    ):
        ends = [0, *offsets[start : stop + 1].tolist(), len(data)]
        if ends != sorted(ends):
            raise segment.damaged(f"section {name}", "the offsets are out of order")
        bounds.append(slice(ends[1], ends[-2]))
    return bounds


def _copied(segment: Segment, block: Batch, start: int, stop: int) -> Batch:
    for offsets in (block.offsets, block.text_offsets):
        segment.will_need(offsets, [(start, stop + 1)])
    _bounds(segment, block, start, stop)
    part = block.slice(start, stop)
    for column in (part.rows, part.mz, part.intensity, part.text):
        segment.will_need(column)
    rows = part.rows.copy()
    rows["position"] += segment.entry["position_base"]
    peaks = part.offsets.astype(np.int64), part.mz.copy(), part.intensity.copy()
    return Batch(*peaks, rows, part.text_offsets, part.text.copy())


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
        self._block = lru_cache(256)(mapped_block)
        self._run_ends = lru_cache(256)(
            lambda segment: list(accumulate(run.spectra for run in segment.runs))
        )

    def check(self, sid: int) -> None:
        if not 0 <= sid < self._index.spectra:
            holds = spectra_count(self._index.spectra)
            raise NoSuchSpectrum(f"{self._index.path}: there is no SID {sid}; it holds {holds}")

    def locate(self, sid: int) -> tuple[Segment, int]:
        """A spectrum's segment, and the run of that segment which it lies in."""
        segment = self._index.segments[bisect_right(self._first_sids, sid) - 1]
        return segment, bisect_right(self._run_ends(segment), sid - segment.first_sid)

    def end_of_run(self, sid: int) -> int:
        """The first later SID of another origin or segment."""
        segment, run = self.locate(sid)
        return segment.first_sid + int(self._run_ends(segment)[run])

    def _place(self, sid: int) -> tuple[Segment, int, Batch, int]:
        """A spectrum's segment, run and block, and its number within the block."""
        segment, run = self.locate(sid)
        starts, within = segment.block_starts.tolist(), sid - segment.first_sid
        number = bisect_right(starts, within) - 1
        return segment, run, self._block(segment, number), within - starts[number]

    def spectrum(self, sid: int) -> Spectrum:
        segment, run, block, at = self._place(sid)
        peaks, text = _bounds(segment, block, at, at + 1)
        row = block.rows[at].item()
        row = (*row[:2], row[2] + int(segment.entry["position_base"]), *row[3:])
        source = segment.runs[run].origin.name
        return unchecked_spectrum(
            block.mz[peaks], block.intensity[peaks], row, block.text[text].tobytes(), source
        )

    def sources(self, sids: Array) -> Coded:
        """The names of the files that some spectra came from."""
        names, codes = list[str | None](), np.empty(len(sids), np.intp)
        for number, places in _groups(self._index.first_sids, sids):
            segment = self._index.segments[number]
            if len(segment.runs) == 1:
                codes[places] = len(names)
                names.append(segment.runs[0].origin.name)
                continue
            within = sids[places] - segment.first_sid
            every = np.searchsorted(self._run_ends(segment), within, "right")
            runs, own = np.unique(every, return_inverse=True)
            codes[places] = own + len(names)
            names += [segment.runs[run].origin.name for run in runs]
        return Coded(names, codes)

    def records(self, sids: Array) -> Records:
        """What is stored of some spectra, but for their peaks. No text is copied."""
        rows, (starts, stops) = np.empty(len(sids), ROW), np.empty((2, len(sids)), np.int64)
        for number, in_segment in _groups(self._index.first_sids, sids):
            segment, places = self._index.segments[number], np.arange(len(sids))[in_segment]
            within = sids[in_segment] - segment.first_sid
            for block_number, in_block in _groups(segment.block_starts, within):
                block, at = self._block(segment, block_number), places[in_block]
                own = within[in_block] - segment.block_starts[block_number]
                start, stop = block.text_offsets[own], block.text_offsets[own + 1]
                if ((start < 0) | (stop < start) | (stop > len(block.text))).any():
                    raise segment.damaged(f"section {TEXT_OFFSETS}", "the offsets are out of order")
                base = address(block.text) - address(self._index.map) if len(block.text) else 0
                rows.view("V32")[at] = block.rows.view("V32").take(own)
                starts[at], stops[at] = start + base, stop + base
            if segment.entry["position_base"]:
                rows["position"][in_segment] += segment.entry["position_base"]
        return Records(rows, self._index.map, starts, stops)

    def field_names(self) -> list[str]:
        """The common fields that some spectrum has, and then every key as the files spelt it."""
        blocks = [(one, number) for one in self._index.segments for number in range(one.blocks)]
        common, keys = set[str](), dict[str, None]()
        for segment, number in blocks[:: -(-len(blocks) // _BLOCKS_SURVEYED) or 1]:
            block = self._block(segment, number)
            _bounds(segment, block, 0, len(block))
            own = distinct_keys(block.text)
            keys |= dict.fromkeys(own)
            plain, ends = {*map(plain_key, own)}, block.text_offsets
            for name in COMMON_FIELDS.keys() - common:
                rules = tuple(rule for rule in COMMON_FIELDS[name] if rule.split(":")[0] in plain)
                if rules and find_fields(block.text, ends[:-1], ends[1:], rules).lengths.max() > 0:
                    common.add(name)
        return [*dict.fromkeys([*(name for name in COMMON_FIELDS if name in common), *keys])]

    def batches(self, sid: int, stop: int) -> Iterator[Batch]:
        """Copies of the spectra from `sid` up to `stop`, in batches of bounded size."""
        while sid < stop:
            segment, run, block, start = self._place(sid)
            count = min(stop - sid, self.end_of_run(sid) - sid, len(block) - start, BATCH_SPECTRA)
            while (
                count > 1
                and int(block.offsets[start + count]) - int(block.offsets[start]) > BATCH_PEAKS
            ):
                count //= 2
            batch = _copied(segment, block, start, start + count)
            batch.origin = segment.runs[run].origin
            yield batch
            sid += count
