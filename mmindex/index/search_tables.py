"""The sections that similarity search reads: cleaned peaks, and tables that lead to them.

    precursors   m/z -> SID             identity search
    fragments    m/z -> SID, weights    open search   \\ hybrid search
    losses       loss -> SID, weights   neutral loss  /

Each block has tables of its own, so that all that one query peak needs of it is one run.
"""

import math
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mmindex.index.mapped import Segment
from mmindex.native import Array, lib, pointer, struct_dtype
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
_FINEST = 100  # buckets to a dalton
_POSTINGS_PER_BUCKET = 2  # at least, on average: a small block gets coarser buckets


def _table(
    summaries: Array, peaks: Array, codes: Array, by_loss: bool
) -> tuple[float, Array, Array]:
    # The last bucket takes the highest thousandth, so that outliers cost no offsets.
    values = summaries["precursor_mz"] if by_loss else peaks["mz"]
    values = values[:: len(values) // 8192 + 1]
    values = np.sort(values[values > 0])
    reach = max(float(values[len(values) * 999 // 1000]), 1) if len(values) else 1
    per_dalton = min(_FINEST, (len(peaks) // _POSTINGS_PER_BUCKET + 1) / reach)
    buckets = math.ceil(reach * per_dalton) + 1
    offsets, postings = np.empty(buckets + 1, np.uint32), np.empty(len(peaks), np.uint32)
    spectra = pointer(summaries), len(summaries) - 1, pointer(peaks), pointer(codes)
    lib.mm_build_peak_table(
        *spectra, by_loss, per_dalton, buckets, pointer(offsets), pointer(postings)
    )
    return per_dalton, offsets, postings[: offsets[-1]]


def by_precursor(rows: Array) -> Array:
    mz = rows["precursor_mz"].astype(np.float32)
    order = np.argsort(mz, kind="stable")[: np.count_nonzero(~np.isnan(mz))]
    precursors = np.empty(len(order), PRECURSOR)
    precursors["mz"], precursors["sid"] = mz[order], order
    return precursors


def _weighed(cleaning: Cleaning, part: tuple[Batch, Notes]) -> tuple[Array, Array, Array]:
    batch, notes = part
    summaries, peaks = clean(batch, cleaning, notes)
    codes = np.empty(len(peaks), np.uint16)
    lib.mm_weight_codes(pointer(summaries), len(batch), pointer(peaks), pointer(codes))
    return summaries, peaks, codes


def _weighed_in_parts(
    batch: Batch, cleaning: Cleaning, threads: int, notes: Notes
) -> tuple[Array, ...]:
    count = min(threads, len(batch.mz) // THREAD_PEAKS + 1)
    inner = batch.offsets.searchsorted(np.arange(1, count) * len(batch.mz) // count).tolist()
    slices = [(batch.slice(*pair), Notes()) for pair in pairwise([0, *inner, len(batch)])]
    parts = run_all(partial(_weighed, cleaning), slices)
    for _, own in slices:
        notes.update(own)
    for (before, _, _), (summaries, _, _) in pairwise(parts):
        summaries["first_peak"] += before["first_peak"][-1]
    parts[:-1] = [(summaries[:-1], *rest) for summaries, *rest in parts[:-1]]  # type: ignore[misc]
    return tuple(
        join_arrays([one.view(np.uint8) for one in column]).view(column[0].dtype)
        for column in zip(*parts)
    )


def sections(batch: Batch, cleaning: Cleaning, threads: int, notes: Notes) -> dict[str, Array]:
    summaries, peaks, codes = _weighed_in_parts(batch, cleaning, threads, notes)
    made, shape = {SUMMARIES: summaries, PEAKS: peaks, PRECURSORS: by_precursor(batch.rows)}, []
    table, by_loss = partial(_table, summaries, peaks, codes), (False, True)
    is_shared = threads > 1 and len(peaks) > THREAD_PEAKS
    tables = run_all(table, by_loss) if is_shared else map(table, by_loss)
    for name, (per_dalton, offsets, postings) in zip(TABLES, tables):
        made |= {f"{name}.offsets": offsets, f"{name}.postings": postings}
        shape.append(per_dalton)
    return {SHAPE: np.array([*shape, np.count_nonzero(batch.rows["polarity"] == 0)], "<f8"), **made}


def describe(segment: Segment, block: int) -> tuple[dict[str, Any], int]:
    """A mapped block as an mm_search_block, and its number of spectra of unknown polarity."""
    start, stop = segment.block_starts[block : block + 2].tolist()
    *scales, unknown = segment.section(SHAPE, "<f8", block, 3).tolist()
    if not all(0 < scale <= _FINEST for scale in scales) or not 0 <= unknown <= stop - start:
        raise segment.damaged(f"section {SHAPE}", "its values are out of range")
    peaks = segment.section(PEAKS, PEAK, block)
    precursors = segment.section(PRECURSORS, PRECURSOR, block)
    described = {
        "summaries": pointer(segment.section(SUMMARIES, SUMMARY, block, stop - start + 1)),
        "peaks": pointer(peaks),
        "precursors": pointer(precursors),
        "first_sid": segment.first_sid + start,
        "spectra": stop - start,
        "peak_count": len(peaks) % (1 << 32),
        "precursor_count": len(precursors) % (1 << 32),
    }
    for name, scale in zip(TABLES, scales):
        offsets = segment.section(f"{name}.offsets", "<u4", block)
        postings = segment.section(f"{name}.postings", "<u4", block)
        if not 2 <= len(offsets) < 1 << 32 or len(postings) >> 32:
            raise segment.damaged(f"section {name}.offsets", "its length is wrong")
        described[name] = [
            pointer(offsets),
            pointer(postings),
            scale,
            len(offsets) - 1,
            len(postings),
        ]
    return described, int(unknown)
