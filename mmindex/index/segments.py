"""Writing segments.

Blocks are built on all threads. Their stored spectra go to the file at once. Their postings and
cleaned peaks wait in memory until the segment is full. The postings are then interleaved into one
bucket table, and the cleaned spectra are put in order of precursor.
"""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise

import numpy as np
from xxhash import xxh3_64

from mmindex.index import layout
from mmindex.index.blocks import Block, build_block, cut_blocks
from mmindex.index.precursor_order import SHAPES, CleanedSpectra
from mmindex.index.ranges import Ranges
from mmindex.index.search_tables import PEAKS
from mmindex.index.writer import Appender, Entry
from mmindex.native import Array, ffi, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import ordered_map
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.peaks import offsets_of

SEGMENT_BLOCKS = 16
SEGMENT_PEAKS = 1 << 25
_MERGE_POSTINGS = 1 << 18  # merged at a time: little enough to be hashed and written from cache


def write_segments(
    batches: Iterable[AnyBatch],
    settings: layout.IndexSettings,
    out: Appender,
    threads: int,
    notes: Notes | None = None,
) -> Iterator[Entry]:
    """Write the spectra, and yield each finished segment's entry for the table of segments."""
    if not settings.searchable:
        batches = (batch.quantised() for batch in batches)
    segment = None
    for block in ordered_map(
        partial(build_block, settings, threads),
        cut_blocks(batches, min(settings.block_spectra, layout.BLOCK_SPECTRA)),
        threads,
    ):
        segment = segment or _SegmentWriter(out, threads, settings.version)
        segment.add(block)
        if notes is not None:
            notes.update(block.notes)
        del block
        if segment.is_full():
            entry, segment = segment.finish(), None
            yield entry
    if segment:
        yield segment.finish()


def write_removal(
    out: Appender, sids: Ranges, tag: int, peaks: int = 0, postings: int = 0
) -> Entry:
    """A segment that lists some SIDs as removed, and counts what they still hold in the file."""
    segment = _SegmentWriter(out, 1, layout.VERSION)
    segment._write(layout.REMOVED, sids.rows.ravel())
    return segment._close(0, peaks, postings, tag)


class _SegmentWriter:
    def __init__(self, out: Appender, threads: int, version: int) -> None:
        self._out, self._version = out, version
        self._threads = threads
        self._start = out.end
        self._blocks: list[Block] = []
        self._cleaned: CleanedSpectra | None = None
        self._sections: list[tuple[str, int, int, int, int]] = []

    def add(self, block: Block) -> None:
        for name, data, checksum in block.sections:
            self._write(name, data, len(self._blocks), checksum)
        if block.cleaned:
            self._cleaned = self._cleaned or CleanedSpectra()
            self._cleaned.add(*block.cleaned)
        self._blocks.append(block._replace(sections=[], cleaned=None))

    def is_full(self) -> bool:
        peaks = sum(block.peaks for block in self._blocks)
        return len(self._blocks) >= SEGMENT_BLOCKS or peaks >= SEGMENT_PEAKS

    def finish(self) -> Entry:
        postings = self._write_bucket_table()
        sizes = [block.spectra for block in self._blocks]
        no_postings = np.empty(0, np.uint32)
        self._blocks = [block._replace(postings=no_postings) for block in self._blocks]
        if self._cleaned:
            self._write_in_precursor_order(self._cleaned, sizes)
        self._write(layout.SOURCES, np.frombuffer(self._sources().encode(), np.uint8))
        self._write(layout.BLOCKS, np.array(sizes, "<u4"))
        peaks = sum(block.peaks for block in self._blocks)
        return self._close(sum(sizes), peaks, postings, self._tag())

    def _tag(self) -> int:
        files = {run.origin.fingerprint for block in self._blocks for run in block.runs} - {None}
        if self._version < 2 or len(files) > 1:
            return layout.ANY_SOURCES
        return layout.source_tag(str(*files)) if files else layout.NO_FILE

    def _close(self, spectra: int, peaks: int, postings: int, tag: int) -> Entry:
        table = np.array(self._sections, layout.SECTION)
        self._out.write(self._out.reserve(table.nbytes), table)
        place = self._start, self._out.end - self._start
        return Entry(*place, spectra, peaks, postings, 0, len(table), tag, layout.checksum(table))

    def _write(self, name: str, data: Array, block: int = 0, checksum: int | None = None) -> None:
        offset = self._out.reserve(data.nbytes)
        self._out.write(offset, data)
        checksum = layout.checksum(data) if checksum is None else checksum
        self._sections.append((name, block, offset - self._start, data.nbytes, checksum))

    def _write_in_precursor_order(self, cleaned: CleanedSpectra, sizes: list[int]) -> None:
        for name, data in cleaned.sort().items():
            self._write(name, data)
        start = place = self._out.reserve(cleaned.peak_bytes)
        hasher, shapes = xxh3_64(), []
        make = partial(cleaned.block, threads=self._threads if len(sizes) == 1 else 1)
        blocks = ordered_map(make, pairwise(offsets_of(sizes).tolist()), self._threads)
        for number, block in enumerate(blocks):
            hasher.update(layout.raw(block.peaks))
            self._out.write(place, block.peaks)
            place += block.peaks.nbytes
            shapes.append(block.shape)
            for name, data in block.sections.items():
                self._write(name, data, number)
        self._sections.append((PEAKS, 0, start - self._start, place - start, hasher.intdigest()))
        self._write(SHAPES, np.array(shapes, "<f8"))

    def _sources(self) -> str:
        runs = (run for block in self._blocks for run in block.runs)
        return json.dumps(
            [
                {**origin._asdict(), "spectra": sum(run.spectra for run in group)}
                for origin, group in groupby(runs, lambda run: run.origin)
            ]
        )

    def _write_bucket_table(self) -> int:
        blocks = self._blocks
        counts = np.stack([np.diff(block.bucket_offsets) for block in blocks], axis=1)
        offsets = offsets_of(counts.ravel()).astype("<u4")
        self._write(layout.BUCKET_OFFSETS, offsets)
        starts = offsets[:: len(blocks)].astype(np.int64)
        total = int(starts[-1])
        tables = (
            ffi.new("uint32_t *[]", [pointer(block.bucket_offsets) for block in blocks]),
            ffi.new("uint32_t *[]", [pointer(block.postings) for block in blocks]),
        )

        def merge(buckets: tuple[int, int]) -> tuple[int, tuple[Array, Array]]:
            start, stop = int(starts[buckets[0]]), int(starts[buckets[1]])
            columns = np.empty(stop - start, np.uint16), np.empty(stop - start, np.uint8)
            lib.mm_merge_blocks(
                *tables, len(blocks), *buckets, pointer(columns[0]), pointer(columns[1])
            )
            return start, columns

        cuts = np.searchsorted(starts, range(0, total, _MERGE_POSTINGS)).tolist()
        ranges = pairwise(sorted({*cuts, len(starts) - 1}))
        names, lengths = (layout.BUCKET_SIDS, layout.BUCKET_INTENSITIES), (2 * total, total)
        places, hashes = [self._out.reserve(length) for length in lengths], [xxh3_64(), xxh3_64()]
        for start, columns in ordered_map(merge, ranges, self._threads):
            for column, place, hasher in zip(columns, places, hashes):
                hasher.update(column.data)
                self._out.write(place + start * column.itemsize, column)
        for name, place, length, hasher in zip(names, places, lengths, hashes):
            self._sections.append((name, 0, place - self._start, length, hasher.intdigest()))
        return total
