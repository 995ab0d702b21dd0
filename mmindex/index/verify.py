"""Checking every checksum and invariant of an index."""

from collections.abc import Callable, Iterator

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import layout, precursor_order, search_tables, stored_block
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.index.state import REPAIR
from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.spectra.cleaning import PEAK, SUMMARY

KNOWN_SECTIONS = {
    *(layout.BLOCKS, layout.SOURCES),
    *(layout.BUCKET_OFFSETS, layout.BUCKET_SIDS, layout.BUCKET_INTENSITIES),
    *stored_block.SECTIONS,
    *precursor_order.SECTIONS,
    *(search_tables.SHAPE, search_tables.SUMMARIES, search_tables.PEAKS, search_tables.PRECURSORS),
    *(f"{table}.{part}" for table in search_tables.TABLES for part in ("offsets", "postings")),
}
_CHUNK = 1 << 20

Check = tuple[str, str, object]  # a section, what would be wrong with it, and whether it is right


def _spans(section: str, offsets: Array, length: int) -> Check:
    is_right = offsets[0] == 0 and offsets[-1] == length and np.all(offsets[1:] >= offsets[:-1])
    return section, "the offsets are out of order", is_right


def _sorted_within(values: Array, starts: Array, shift: int = 0) -> bool:
    """Whether values fall only where a run starts."""
    falls = np.flatnonzero(values[1:] < values[:-1]) + 1 + shift
    return bool(np.all(starts[starts.searchsorted(falls)] == falls))


def _bucket_checks(segment: Segment, buckets: int) -> Iterator[Check]:
    offsets, sids, intensities = segment.bucket_table(buckets)
    yield _spans(layout.BUCKET_OFFSETS, offsets, len(sids))
    starts = offsets.astype(np.int64)
    for first in range(0, len(sids), _CHUNK):
        part = slice(first, first + _CHUNK + 1)
        postings = sids[part].astype(np.uint32) << 8 | intensities[part]
        yield (
            layout.BUCKET_SIDS,
            "a bucket is out of order",
            _sorted_within(postings, starts, first),
        )
    filled = np.flatnonzero(np.diff(starts))
    sizes = np.diff(segment.block_starts)[filled % max(segment.blocks, 1)]
    yield (
        layout.BUCKET_SIDS,
        "a SID lies past its block",
        np.all(sids[starts[filled + 1] - 1] < sizes),
    )


def _block_checks(segment: Segment, block: int) -> Iterator[Check]:
    batch, settings = stored_block.StoredBlock(segment, block), segment.settings
    text = stored_block.TEXT_OFFSETS if settings.version < 2 else stored_block.FIELD_OFFSETS
    yield _spans(text, batch.text_offsets, len(batch.text))
    batch.fields(np.arange(len(batch)))
    if not settings.is_lean:
        yield _spans(stored_block.OFFSETS, batch.offsets, len(batch.mz))
        for name, values in ((stored_block.MZ, batch.mz), (stored_block.INTENSITY, batch.weights)):
            yield (
                name,
                "a value is negative or not finite",
                np.all(np.isfinite(values) & (values >= 0)),
            )
        is_sorted = _sorted_within(batch.mz, batch.offsets.astype(np.int64))
        yield stored_block.MZ, "peaks are out of order", is_sorted


def _cleaned_checks(summaries: Array, peaks: Array) -> Iterator[Check]:
    """Of one block. Its summaries may point into the peaks of the whole segment."""
    starts = summaries["first_peak"].astype(np.int64)
    peaks, starts = peaks[starts[0] : starts[-1]], starts - starts[0]
    yield search_tables.PEAKS, "peaks are out of order", _sorted_within(peaks["mz"], starts)
    sums = np.add.reduceat(peaks["weight"], starts[:-1][np.diff(starts) > 0], dtype=np.float64)
    yield search_tables.PEAKS, "a spectrum's weights do not sum to 1", np.all(abs(sums - 1) < 1e-4)


def _table_checks(segment: Segment, block: int, summaries: Array) -> Iterator[Check]:
    sizes, has_precursor = np.diff(summaries["first_peak"]), ~np.isnan(summaries["precursor_mz"])
    for table in search_tables.TABLES:
        offsets = segment.section(f"{table}.offsets", "<u4", block)
        postings = segment.section(f"{table}.postings", "<u4", block)
        yield _spans(f"{table}.offsets", offsets, len(postings))
        expected = sizes if table == "fragments" else sizes * has_precursor[:-1]
        is_right = np.array_equal(np.bincount(postings >> 16, minlength=len(sizes)), expected)
        yield f"{table}.postings", "they are not one for each peak", is_right


def _same_precursors(summaries: Array, rows: Array) -> Check:
    agree = np.array_equal(summaries["precursor_mz"], rows["precursor_mz"], equal_nan=True)
    return search_tables.SUMMARIES, "precursors differ from the spectra's", agree


def _unordered_checks(segment: Segment) -> Iterator[Check]:
    """Of the search sections of formats 1 and 2."""
    for block in range(segment.blocks):
        search_tables.describe(segment, block)
        rows = stored_block.StoredBlock(segment, block).rows
        summaries = segment.section(search_tables.SUMMARIES, SUMMARY, block)
        peaks = segment.section(search_tables.PEAKS, PEAK, block)
        yield _spans(search_tables.SUMMARIES, summaries["first_peak"], len(peaks))
        yield _same_precursors(summaries[:-1], rows)
        yield from _cleaned_checks(summaries, peaks)
        precursors = segment.section(search_tables.PRECURSORS, search_tables.PRECURSOR, block)
        is_right = np.array_equal(precursors, search_tables.by_precursor(rows))
        yield search_tables.PRECURSORS, "it differs from the spectra's", is_right
        yield from _table_checks(segment, block, summaries)


def _ordered_checks(segment: Segment) -> Iterator[Check]:
    """Of the search sections of format 3."""
    ordered = precursor_order.OrderedSegment(segment)
    ordered.describe()
    blocks = (stored_block.StoredBlock(segment, block) for block in range(segment.blocks))
    rows = np.concatenate([block.rows[["precursor_mz"]] for block in blocks])
    sids = np.argsort(rows["precursor_mz"], kind="stable")
    yield (
        precursor_order.SIDS,
        "they are not in order of precursor",
        np.array_equal(ordered.sids, sids),
    )
    is_inverse = np.array_equal(ordered.places[sids], np.arange(len(sids)))
    yield precursor_order.PLACES, "they do not lead back to the SIDs", is_inverse
    yield _spans(search_tables.SUMMARIES, ordered.summaries["first_peak"], len(ordered.peaks))
    yield _same_precursors(ordered.summaries[:-1], rows[sids])
    for block, shape in enumerate(ordered.shapes()):
        start, stop = segment.block_starts[block : block + 2]
        summaries = ordered.summaries[start : stop + 1]
        yield from _cleaned_checks(summaries, ordered.peaks)
        is_right = shape[3:] == precursor_order.counts_of(summaries)
        yield precursor_order.SHAPES, "it differs from the summaries", is_right
        marks = segment.section(precursor_order.MARKS, "<f8", block)
        is_right = np.array_equal(marks, precursor_order.marks_of(summaries))
        yield precursor_order.MARKS, "they differ from the summaries", is_right
        yield from _table_checks(segment, block, summaries)


def _invariants(segment: Segment, settings: layout.IndexSettings) -> Iterator[Check]:
    if segment.entry["tag"] in (layout.REMOVAL, layout.ERASURE):
        edges = segment.section(layout.REMOVED, "<i8")
        is_sound = len(edges) % 2 == 0 and np.all(np.diff(edges, prepend=-1) > 0)
        yield layout.REMOVED, "its SIDs are out of order", is_sound
        return
    yield layout.SOURCES, "a run is empty", all(run.spectra > 0 for run in segment.runs)
    yield from _bucket_checks(segment, settings.buckets)
    peaks = int(segment.entry["peaks"])
    yield (
        layout.BUCKET_SIDS,
        "there are more postings than peaks",
        segment.entry["postings"] <= peaks,
    )
    if settings.searchable:
        is_ordered = precursor_order.is_ordered(segment)
        yield from _ordered_checks(segment) if is_ordered else _unordered_checks(segment)
        for block in range(segment.blocks):
            yield from _block_checks(segment, block)
            stored = stored_block.StoredBlock(segment, block)
            peaks -= int(stored.peak_counts(np.arange(len(stored))).sum())
        yield stored_block.MZ, "the peaks do not add up to the segment's", peaks == 0


def segment_faults(segment: Segment, settings: layout.IndexSettings) -> list[str]:
    """Every section with a wrong checksum, or else the first invariant that fails."""
    found = []
    try:
        for (name, block), (offset, length, checksum) in segment.sections.items():
            data = segment.data[offset : offset + length]
            segment.will_need(data)
            if layout.checksum(data) != checksum:
                place = f"section {name} of block {block}" if block else f"section {name}"
                found.append(str(segment.damaged(place, "the checksum is wrong")))
        for name, why, is_right in () if found else _invariants(segment, settings):
            if not is_right:
                raise segment.damaged(f"section {name}", why)
    except BadIndexError as error:
        found.append(str(error))
    return found


def faults(
    index: MappedIndex, threads: int, progress: Callable[[int], object] | None
) -> Iterator[str]:
    if index.state.damaged_slot is not None:
        yield f"{index.path}: header: commit slot {index.state.damaged_slot} is damaged; {REPAIR}"
    every = index.rows_from(0)
    checked = ordered_map(lambda one: segment_faults(one, index.settings), every, threads)
    for segment, found in zip(every, checked):
        yield from found
        if progress:
            progress(len(segment.data))
