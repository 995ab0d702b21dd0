"""Driving the reconstruction kernel over the blocks of a mapped index."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mmindex.errors import InputError
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.native import Array, address, check, ffi, kernel, lib, pointer, struct_dtype
from mmindex.parallel import run_all
from mmindex.query.candidates import Candidates
from mmindex.spectra.peaks import offsets_of
from mmindex.system.buffers import allocate

BLOCK = struct_dtype("mm_block")

_THREAD_POSTINGS = 1 << 17  # with fewer, waking a thread costs more than it saves
_SEGMENTS_AHEAD = 4
_CALL_LIMIT = (1 << 32) - (1 << 17)  # the kernel counts peaks and SIDs in 32 bits


def _describe(segment: Segment, buckets: int) -> Array:
    offsets, sids, intensities = segment.bucket_table(buckets)
    blocks = np.zeros(segment.blocks, BLOCK)
    blocks["offsets"] = address(offsets) + 4 * np.arange(segment.blocks)
    blocks["sids"], blocks["intensities"] = address(sids), address(intensities)
    blocks["postings"], blocks["stride"] = len(sids), segment.blocks
    blocks["first_sid"] = segment.first_sid + segment.block_starts[:-1]
    blocks["spectra"] = np.diff(segment.block_starts)
    return blocks


class BucketTable:
    """The blocks of an index's bucket table, as the kernel sees them."""

    def __init__(self, index: MappedIndex) -> None:
        self.index = index
        self.kernel = kernel()
        parts = [_describe(segment, index.settings.buckets) for segment in index.segments]
        self.blocks = np.concatenate([np.empty(0, BLOCK), *parts], dtype=BLOCK)
        every = ((one, block) for one in index.segments for block in range(one.blocks))
        is_whole = index.spectra == index.next_sid
        self._removed = [] if is_whole else [index.removed_bits(*one) for one in every]
        for at, bits in enumerate(self._removed):
            self.blocks["removed"][at] = 0 if bits is None else address(bits)
        self.pointer = pointer(self.blocks)
        self.first_sids: list[int] = [*self.blocks["first_sid"].tolist(), int(index.first_sids[-1])]
        self.first_blocks: list[int] = offsets_of([len(part) for part in parts]).tolist()
        self.sid_type = np.min_scalar_type(max(index.next_sid - 1, 0))
        self.mz_type = np.min_scalar_type(index.settings.mz_limit - 1)


class Query:
    """One query against a bucket table. Any range of blocks can be reconstructed on its own."""

    def __init__(self, table: BucketTable, mz: Array, min_matches: int = 1) -> None:
        settings = table.index.settings
        self.table = table
        self.mz = mz[mz < settings.mz_limit]
        self.buckets = self.mz // np.uint32(settings.bucket_width)
        self.struct = ffi.new("mm_query *", [pointer(self.buckets), pointer(self.mz), len(self.mz)])
        self.struct.min_matches = min(max(min_matches, 1), (1 << 32) - 1)
        self._is_cold = table.index.disk.begin()
        self._asked = 0  # segments whose postings have been asked for
        for segment in table.index.segments if self._is_cold else ():
            runs = (
                (b * segment.blocks, (b + 1) * segment.blocks + 1)
                for b in set(self.buckets.tolist())
            )
            segment.will_need(segment.bucket_table(settings.buckets)[0], runs)
        totals = np.empty(len(table.blocks) + 1, np.uint64)
        status = lib.mm_count_postings(table.pointer, len(totals) - 1, self.struct, pointer(totals))
        table.index.disk.end()
        check(status, table.index.path)
        self._totals = totals.view(np.int64)

    def ask_ahead(self, first: int, last: int) -> None:
        """Have the system read the postings in some blocks, and in the next few segments."""
        index, first_blocks = self.table.index, self.table.first_blocks
        stop = bisect_left(first_blocks, last) + _SEGMENTS_AHEAD
        start = max(self._asked, bisect_right(first_blocks, first) - 1)
        if not (index.disk.begin() or self._is_cold) or start >= stop:
            return
        self._asked = stop
        buckets = np.array(sorted(set(self.buckets.tolist())), np.intp)
        for segment in index.segments[start:stop]:
            offsets, *columns = segment.bucket_table(index.settings.buckets)
            ends = (offsets[(buckets + k) * segment.blocks].tolist() for k in (0, 1))
            runs = list(zip(*ends))
            for column in columns:
                segment.will_need(column, runs)

    def postings(self, first: int, last: int) -> int:
        return int(self._totals[last] - self._totals[first])

    def ranges(
        self,
        postings: int,
        within: tuple[int, int] | None = None,
        most_blocks: int = _CALL_LIMIT // lib.MM_BLOCK_SPECTRA,
    ) -> Iterator[tuple[int, int]]:
        """Ranges of blocks with up to so many postings each, or of one block."""
        totals, (first, stop) = self._totals, within or (0, len(self.table.blocks))
        most_blocks = 1 if self.table.index.is_metered else most_blocks
        while first < stop:
            last = int(totals.searchsorted(totals[first] + postings, "right")) - 1
            last = min(max(last, first + 1), first + most_blocks, stop)
            yield first, last
            first = last

    def candidates(self, threads: int = 1) -> Candidates:
        """The whole result."""
        pieces = [self.piece(blocks, threads) for blocks in self.ranges(_CALL_LIMIT)]
        if len(pieces) > 1:
            return join_candidates(pieces)
        return pieces[0] if pieces else self.piece((0, 0))

    def piece(self, blocks: tuple[int, int], threads: int = 1) -> Candidates:
        """The candidates in one range of blocks."""
        table, (first, last) = self.table, blocks
        totals = self._totals[first : last + 1] - self._totals[first]
        peaks = int(totals[-1])
        if peaks > _CALL_LIMIT:
            raise InputError(
                f"{table.index.path}: the query matches {peaks:,} peaks in one block of spectra; "
                f"the limit is {_CALL_LIMIT:,}"
            )
        self.ask_ahead(first, last)
        # Each thread gets room for the most that it can find, and the gaps are closed afterwards.
        shares = min(threads, peaks // _THREAD_POSTINGS)
        inner = totals.searchsorted(np.arange(1, shares) * peaks // shares) if shares > 1 else ()
        cuts = [0, *map(int, inner), last - first]
        sid_base = table.first_sids[first] if table.sid_type.itemsize == 8 else 0
        mz_size = max(table.mz_type.itemsize, 2)
        calls, room = [], 0
        for a, b in pairwise(cuts):
            out = ffi.new("mm_candidates *")
            out.sid_base, out.mz_size = sid_base, mz_size
            out.candidates, out.peaks = room, int(totals[a])
            calls.append((table.pointer + first + a, b - a, out, room, out.peaks))
            spectra = table.first_sids[first + b] - table.first_sids[first + a]
            room += min(int(totals[b] - totals[a]), spectra) + lib.MM_SLACK

        memory = allocate(8 * room + (mz_size + 1) * peaks)
        sids, offsets = memory[: 8 * room].view(np.uint32).reshape(2, room)
        mz = memory[8 * room : len(memory) - peaks].view(f"u{mz_size}")
        intensity = memory[len(memory) - peaks :]
        pointers = pointer(sids), pointer(offsets), pointer(mz), pointer(intensity)

        def run(call: tuple[Any, int, Any, int, int]) -> int:
            start, count, out, *_ = call
            out.sids, out.offsets, out.mz, out.intensity = pointers
            return int(lib.mm_reconstruct(start, count, self.struct, table.kernel, out))

        found = peaks = 0
        for status, (_, _, out, start, first_peak) in zip(run_all(run, calls), calls):
            check(status, table.index.path)
            count, own_peaks = out.candidates - start, out.peaks - first_peak
            for column in pointers[:2] if start else ():
                ffi.memmove(column + found, column + start, 4 * count)
            if first_peak > peaks:
                offsets[found : found + count] -= first_peak - peaks
                for column, size in zip(pointers[2:], (mz_size, 1)):
                    ffi.memmove(column + peaks, column + first_peak, size * own_peaks)
            found, peaks = found + count, peaks + own_peaks
        table.index.release()
        offsets[found], mz, intensity = peaks, mz[:peaks], intensity[:peaks]
        sids = sids[:found].astype(table.sid_type, copy=False)
        if sid_base:
            sids += np.uint64(sid_base)
        mz = mz.astype(table.mz_type, copy=False)
        columns = sids, offsets[: found + 1], mz, intensity
        is_sparse = 4 * peaks < totals[-1]  # a kept result must not hold on to all that room
        return Candidates(*(column.copy() if is_sparse else column for column in columns))


def join_candidates(pieces: Sequence[Candidates]) -> Candidates:
    offsets = offsets_of(np.concatenate([np.diff(piece.offsets) for piece in pieces]))
    return Candidates(
        np.concatenate([piece.sids for piece in pieces]),
        offsets.astype(np.uint32 if offsets[-1] < 1 << 32 else np.uint64),
        np.concatenate([piece.mz for piece in pieces]),
        np.concatenate([piece.intensity for piece in pieces]),
    )
