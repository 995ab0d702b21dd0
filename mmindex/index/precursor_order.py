"""Format 3 keeps a segment's cleaned spectra in order of precursor m/z.

The candidates of an identity search then lie side by side, so a disk reads them in one piece.

    SID in the segment   0     1     2     3     4
    precursor m/z        612   403   none  455   403
    search.places        3     0     4     2     1      where a SID's summary is
    search.sids          1     4     3     0     2      whose summary is at a place

The places are cut into blocks of the same sizes as the SIDs are, and each has its own tables.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mmindex.index import search_tables
from mmindex.index.mapped import Segment
from mmindex.native import Array, lib, pointer
from mmindex.spectra.cleaning import PEAK, SUMMARY
from mmindex.spectra.peaks import gather_runs, offsets_of

FIRST_VERSION = 3

# Of the whole segment, as are search_tables.SUMMARIES and PEAKS in this format.
SIDS = "search.sids"
PLACES = "search.places"
SHAPES = "search.shapes"
# Of each block.
MARKS = "search.marks"
SECTIONS = (SIDS, PLACES, SHAPES, MARKS)


class Shape(NamedTuple):
    """What opening an index reads of a block. The section has these as f64."""

    fragments_per_dalton: float
    losses_per_dalton: float
    losses_origin: float
    unknown_polarity: float
    precursors: float
    lowest_precursor: float
    highest_precursor: float


class OrderedBlock(NamedTuple):
    peaks: Array
    shape: Shape
    sections: dict[str, Array]


def marks_of(summaries: Array) -> Array:
    """Every so many of a block's precursors. The summaries have one more, which ends the last."""
    precursors = summaries["precursor_mz"][:-1]
    return np.ascontiguousarray(precursors[~np.isnan(precursors)][:: lib.MM_MARK_STEP])


def counts_of(summaries: Array) -> tuple[int, int, float, float]:
    """The last four numbers of a block's `Shape`."""
    known = summaries["precursor_mz"][:-1]
    known = known[~np.isnan(known)]
    lowest, highest = (known[0], known[-1]) if len(known) else (math.inf, math.inf)
    return int(np.count_nonzero(summaries["polarity"][:-1] == 0)), len(known), lowest, highest


class CleanedSpectra:
    """The cleaned spectra of a segment that is being written. They wait here until it is full."""

    def __init__(self) -> None:
        self._summaries: list[Array] = []
        self._peaks = np.empty(0, PEAK)

    def add(self, summaries: Array, peaks: Array) -> None:
        before = len(self._peaks)
        self._peaks.resize(before + len(peaks), refcheck=False)  # which moves no bytes
        self._peaks.view(np.uint64)[before:] = peaks.view(np.uint64)
        own = summaries[:-1].copy()
        own["first_peak"] += before
        self._summaries.append(own)

    def sort(self) -> dict[str, Array]:
        """The sections of the whole segment, but for the peaks and the shapes."""
        end = np.zeros(1, SUMMARY)
        end["precursor_mz"], end["first_peak"] = math.nan, len(self._peaks)
        by_sid = np.concatenate([*self._summaries, end], dtype=SUMMARY)
        self._summaries.clear()
        sids = np.argsort(by_sid["precursor_mz"][:-1], kind="stable")
        places = np.empty(len(sids), "<u4")
        places[sids] = np.arange(len(sids))
        self._ordered = by_sid.take(np.append(sids, len(sids)))
        self._starts = self._ordered["first_peak"].astype(np.int64)
        self._ordered["first_peak"] = offsets_of(np.diff(by_sid["first_peak"])[sids])
        return {search_tables.SUMMARIES: self._ordered, SIDS: sids.astype("<u4"), PLACES: places}

    @property
    def peak_bytes(self) -> int:
        return self._peaks.nbytes

    def block(self, places: tuple[int, int], threads: int) -> OrderedBlock:
        """After `sort`: the block from one place up to another."""
        start, stop = places
        summaries = self._ordered[start : stop + 1].copy()
        summaries["first_peak"] -= self._ordered["first_peak"][start]
        offsets = summaries["first_peak"].astype(np.int64)
        peaks = gather_runs(self._peaks, self._starts[start:stop], offsets)
        fragments, losses = search_tables.peak_tables(summaries, peaks, threads, is_ordered=True)
        shape = Shape(fragments.per_dalton, losses.per_dalton, losses.origin, *counts_of(summaries))
        sections = search_tables.sections_of(fragments, losses) | {MARKS: marks_of(summaries)}
        return OrderedBlock(peaks, shape, sections)


class OrderedSegment:
    """The sections of a mapped segment that all its blocks share."""

    def __init__(self, segment: Segment) -> None:
        count, self._segment = segment.spectra, segment
        self.summaries = segment.section(search_tables.SUMMARIES, SUMMARY, count=count + 1)
        self.peaks = segment.section(search_tables.PEAKS, PEAK)
        self.sids = segment.section(SIDS, "<u4", count=count)
        self.places = segment.section(PLACES, "<u4", count=count)

    def by_sid(self, block: int) -> list[Any]:
        """The mm_summary_map of a block of SIDs."""
        first = int(self._segment.block_starts[block])
        return [pointer(self.summaries), pointer(self.places) + first, len(self.places)]

    def shapes(self) -> list[Shape]:
        segment, width = self._segment, len(Shape._fields)
        rows = segment.section(SHAPES, "<f8", count=segment.blocks * width).reshape(-1, width)
        shapes = [*map(Shape._make, rows.tolist())]
        for shape, size in zip(shapes, np.diff(segment.block_starts).tolist()):
            counts_fit = 0 <= shape.unknown_polarity <= size and 0 <= shape.precursors <= size
            if not counts_fit or not search_tables.are_scales(shape[:2]):
                raise segment.damaged(f"section {SHAPES}", "its values are out of range")
        return shapes

    def describe(self) -> list[search_tables.Described]:
        segment, described = self._segment, []
        summaries, peaks, sids = map(pointer, (self.summaries, self.peaks, self.sids))
        for block, shape in enumerate(self.shapes()):
            start, stop = segment.block_starts[block : block + 2].tolist()
            marks = -(-int(shape.precursors) // lib.MM_MARK_STEP)
            fields = {
                "summaries": summaries + start,
                "peaks": peaks,
                "first_sid": segment.first_sid,
                "spectra": stop - start,
                "peak_count": len(self.peaks) % (1 << 32),
                "precursor_count": int(shape.precursors),
                "by_sid": self.by_sid(block),
                "sids": sids + start,
                "marks": pointer(segment.section(MARKS, "<f8", block, marks)),
                "lowest_precursor": shape.lowest_precursor,
                "highest_precursor": shape.highest_precursor,
                **search_tables.mapped_tables(segment, block, shape[:2], shape.losses_origin),
            }
            described.append(search_tables.Described(fields, int(shape.unknown_polarity)))
        return described


def is_ordered(segment: Segment) -> bool:
    return segment.settings.version >= FIRST_VERSION


def describe(segment: Segment) -> list[search_tables.Described]:
    """The search blocks of a segment of any format."""
    if is_ordered(segment):
        return OrderedSegment(segment).describe()
    return [search_tables.describe(segment, block) for block in range(segment.blocks)]
