"""The sections that similarity search reads: cleaned peaks, and tables that lead to them.

    precursors   m/z -> SID             identity search
    fragments    m/z -> SID, weights    open search   \\ hybrid search
    losses       loss -> SID, weights   neutral loss  /

Each block has tables of its own, so that all that one query peak needs of it is one run.
Formats 1 and 2 keep a block's spectra in order of SID. For format 3, see precursor_order.py.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.index.mapped import Segment
from mmindex.native import Array, ffi, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import run_all
from mmindex.spectra.batch import Batch, join_arrays
from mmindex.spectra.cleaning import PEAK, SUMMARY, Cleaning, clean

PRECURSOR = struct_dtype("mm_precursor")

SUMMARIES = "search.summaries"
PEAKS = "search.peaks"
PRECURSORS = "search.precursors"
SHAPE = "search.shape"
TABLES = ("fragments", "losses")

THREAD_PEAKS = 1 << 17
_SAMPLE = 8192
_OUTLIER_DALTONS = 500
_FINEST = 100  # buckets to a dalton
_POSTINGS_PER_BUCKET = 2  # at least, on average: a small block gets coarser buckets


class PeakTable(NamedTuple):
    """The arrays and the shape of an mm_peak_table."""

    offsets: Array
    postings: Array
    origin: float
    per_dalton: float


class Described(NamedTuple):
    """A mapped block as the fields of an mm_search_block, and its spectra of unknown polarity."""

    fields: dict[str, Any]
    unknown_polarity: int


def _thousandth(values: Array) -> float:
    """About the value that a thousandth of the positive ones exceed, or 1."""
    values = values[:: len(values) // _SAMPLE + 1]
    values = np.sort(values[values > 0])
    return max(float(values[len(values) * 999 // 1000]), 1) if len(values) else 1


def _reach(values: Array) -> float:
    """A little beyond the highest value, unless that is so far out that it would waste offsets."""
    highest = float(np.fmax.reduce(values, initial=0))
    return min(highest + 1, 2 * _thousandth(values) + _OUTLIER_DALTONS)


def _span(summaries: Array, peaks: Array, by_loss: bool, is_ordered: bool) -> tuple[float, float]:
    """The values that a table has buckets for. Its first and last also take those beyond them.

    An ordered block has a narrow range of masses, so many query peaks fall outside it and must
    find those two buckets empty. Fragments above a multiply charged precursor have negative losses.
    """
    precursors = summaries["precursor_mz"][:-1]
    if not is_ordered:
        return 0, _thousandth(precursors if by_loss else peaks["mz"])
    ends = summaries["first_peak"].astype(np.int64)
    has_peaks = np.diff(ends) > 0
    heaviest = peaks["mz"][ends[1:][has_peaks] - 1]
    if by_loss:
        return -_reach(heaviest - precursors[has_peaks]), _reach(precursors)
    return 0, _reach(heaviest)


def _table(
    summaries: Array, peaks: Array, codes: Array, is_ordered: bool, by_loss: bool
) -> PeakTable:
    origin, highest = _span(summaries, peaks, by_loss, is_ordered)
    per_dalton = min(_FINEST, (len(peaks) // _POSTINGS_PER_BUCKET + 1) / (highest - origin))
    buckets = math.ceil((highest - origin) * per_dalton) + 1
    offsets, postings = np.empty(buckets + 1, np.uint32), np.empty(len(peaks), np.uint32)
    spectra = pointer(summaries), len(summaries) - 1, pointer(peaks), pointer(codes)
    lib.mm_build_peak_table(
        *spectra, by_loss, origin, per_dalton, buckets, pointer(offsets), pointer(postings)
    )
    return PeakTable(offsets, postings[: offsets[-1]], origin, per_dalton)


def peak_tables(summaries: Array, peaks: Array, threads: int, is_ordered: bool) -> list[PeakTable]:
    """Those of the fragments and of the losses."""
    codes = np.empty(len(peaks), np.uint16)
    lib.mm_weight_codes(pointer(summaries), len(summaries) - 1, pointer(peaks), pointer(codes))
    table, by_loss = partial(_table, summaries, peaks, codes, is_ordered), (False, True)
    is_shared = threads > 1 and len(peaks) > THREAD_PEAKS
    return run_all(table, by_loss) if is_shared else [*map(table, by_loss)]


def sections_of(*tables: PeakTable) -> dict[str, Array]:
    made: dict[str, Array] = {}
    for name, table in zip(TABLES, tables):
        made |= {f"{name}.offsets": table.offsets, f"{name}.postings": table.postings}
    return made


def by_precursor(rows: Array) -> Array:
    mz = rows["precursor_mz"].astype(np.float32)
    order = np.argsort(mz, kind="stable")[: np.count_nonzero(~np.isnan(mz))]
    precursors = np.empty(len(order), PRECURSOR)
    precursors["mz"], precursors["sid"] = mz[order], order
    return precursors


def cleaned(batch: Batch, cleaning: Cleaning, threads: int, notes: Notes) -> tuple[Array, Array]:
    """`clean`, on several threads if the batch is large."""
    count = min(threads, len(batch.mz) // THREAD_PEAKS + 1)
    inner = batch.offsets.searchsorted(np.arange(1, count) * len(batch.mz) // count).tolist()
    slices = [(batch.slice(*pair), Notes()) for pair in pairwise([0, *inner, len(batch)])]
    parts = run_all(lambda part: clean(part[0], cleaning, part[1]), slices)
    for _, own in slices:
        notes.update(own)
    for (before, _), (summaries, _) in pairwise(parts):
        summaries["first_peak"] += before["first_peak"][-1]
    parts[:-1] = [(summaries[:-1], peaks) for summaries, peaks in parts[:-1]]
    all_summaries, all_peaks = (
        join_arrays([one.view(np.uint8) for one in column]).view(column[0].dtype)
        for column in zip(*parts)
    )
    return all_summaries, all_peaks


def sections(rows: Array, summaries: Array, peaks: Array, threads: int) -> dict[str, Array]:
    """Those of a block of format 1 or 2."""
    tables = peak_tables(summaries, peaks, threads, is_ordered=False)
    shape = [*(table.per_dalton for table in tables), np.count_nonzero(rows["polarity"] == 0)]
    own = {SHAPE: np.array(shape, "<f8"), SUMMARIES: summaries, PEAKS: peaks}
    return own | {PRECURSORS: by_precursor(rows)} | sections_of(*tables)


def are_scales(values: Iterable[float]) -> bool:
    return all(0 < value <= _FINEST for value in values)


def mapped_tables(
    segment: Segment, block: int, scales: Sequence[float], losses_origin: float
) -> dict[str, Any]:
    """A block's two mm_peak_table, by name."""
    tables = {}
    for name, scale, origin in zip(TABLES, scales, (0, losses_origin)):
        offsets = segment.section(f"{name}.offsets", "<u4", block)
        postings = segment.section(f"{name}.postings", "<u4", block)
        if not 2 <= len(offsets) < 1 << 32 or len(postings) >> 32:
            raise segment.damaged(f"section {name}.offsets", "its length is wrong")
        sizes = len(offsets) - 1, len(postings)
        tables[name] = [pointer(offsets), pointer(postings), origin, scale, *sizes]
    return tables


def describe(segment: Segment, block: int) -> Described:
    """A block of format 1 or 2."""
    start, stop = segment.block_starts[block : block + 2].tolist()
    *scales, unknown = segment.section(SHAPE, "<f8", block, 3).tolist()
    if not are_scales(scales) or not 0 <= unknown <= stop - start:
        raise segment.damaged(f"section {SHAPE}", "its values are out of range")
    summaries = pointer(segment.section(SUMMARIES, SUMMARY, block, stop - start + 1))
    peaks = segment.section(PEAKS, PEAK, block)
    precursors = segment.section(PRECURSORS, PRECURSOR, block)
    fields = {
        "summaries": summaries,
        "peaks": pointer(peaks),
        "precursors": pointer(precursors),
        "first_sid": segment.first_sid + start,
        "spectra": stop - start,
        "peak_count": len(peaks) % (1 << 32),
        "precursor_count": len(precursors) % (1 << 32),
        "by_sid": [summaries, ffi.NULL, stop - start],
        **mapped_tables(segment, block, scales, 0),
    }
    return Described(fields, int(unknown))
