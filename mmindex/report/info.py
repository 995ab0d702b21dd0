"""The page of an index."""

import heapq
from typing import BinaryIO

import numpy as np

from mmindex.errors import plural, size_text, spectra_count
from mmindex.index.compact import block_words
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array
from mmindex.question import Question
from mmindex.report import page
from mmindex.spectra.peaks import offsets_of

_HIGHEST_PRECURSOR = 10_000


def _peaks_by_bucket(index: MappedIndex) -> Array:
    counts = np.zeros(index.settings.buckets, np.int64)
    for segment in index.segments:
        offsets = segment.bucket_table(len(counts))[0]
        segment.will_need(offsets)
        if segment.blocks:
            counts += np.diff(offsets[:: segment.blocks]).astype(np.int64)
        for block in range(segment.blocks):
            if (is_removed := index.removed_in(segment, block)) is not None:
                sids, words = block_words(segment, block)
                buckets = (words[is_removed[sids]] >> 8) // index.settings.bucket_width
                counts -= np.bincount(buckets, minlength=len(counts))
    return counts


def _spectra_by_precursor(index: MappedIndex) -> Array:
    """For each whole m/z. The last place takes all that are higher."""
    counts = np.zeros(_HIGHEST_PRECURSOR + 1, np.int64)
    for segment in index.segments if index.settings.searchable else ():
        for block in range(segment.blocks):
            rows, is_removed = StoredBlock(segment, block).rows, index.removed_in(segment, block)
            segment.will_need(rows)
            rows = rows if is_removed is None else rows[~is_removed]
            known = rows["precursor_mz"][rows["precursor_mz"] > 0]
            counts += np.bincount(known.clip(0, _HIGHEST_PRECURSOR).astype(int), None, len(counts))
    return counts


def write_info(index: MappedIndex, out: BinaryIO) -> None:
    info, precursors = index.info(), _spectra_by_precursor(index)
    summary = [
        f"{spectra_count(info['spectra'])} and {plural(info['peaks'], 'peak')} in "
        f"{size_text(info['bytes'])}",
        f"{plural(info['peaks_past_last_bucket'], 'peak')} past the last bucket",
        f"{spectra_count(int(precursors.sum()))} with a precursor"
        if info["searchable"]
        else "Built with --reconstruct-only, so it holds no precursors",
    ]
    if precursors[-1]:
        summary.append(f"Precursors above m/z {_HIGHEST_PRECURSOR:,} are drawn at that value")
    sources, present = info["sources"], index.removed.gaps(index.next_sid).rows
    before = offsets_of(present[:, 1] - present[:, 0])
    firsts = offsets_of([one["spectra"] for one in sources])
    for source, first in zip(sources, firsts):
        at = before.searchsorted(first, "right") - 1
        source["first_sid"] = int(present[at, 0] + first - before[at])
    data = {
        "bucket_width": info["bucket_width"] / 20,
        "buckets": np.trim_zeros(_peaks_by_bucket(index), "b").tolist(),
        "precursors": np.trim_zeros(precursors, "b").tolist(),
        "rows": heapq.nlargest(page.MOST_ROWS, sources, lambda source: source["spectra"]),
    }
    summary += page.cut_note(len(sources), "sources", "size")
    page.Page("info", summary, data).asking(Question({"index": [index.path]}, [])).write(out)
