"""Merging small segments. The index is written anew, and replaces the old one when it is whole."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import layout, segments
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.index.stored import StoredSpectra
from mmindex.index.verify import KNOWN_SECTIONS, segment_faults
from mmindex.index.writer import Entry, Writer, appending, creating
from mmindex.native import Array
from mmindex.spectra.batch import AnyBatch, QuantisedBatch
from mmindex.spectra.limits import MAX_QUANTISED_MZ
from mmindex.spectra.peaks import offsets_of


def _is_small(segment: Segment) -> bool:
    """One with sections of a later version is never rebuilt, since they would be lost."""
    return (
        2 * segment.blocks <= segments.SEGMENT_BLOCKS
        and 2 * int(segment.entry["peaks"]) < segments.SEGMENT_PEAKS
        and all(name in KNOWN_SECTIONS for name, _ in segment.sections)
    )


def _block_words(
    segment: Segment, block: int, settings: layout.IndexSettings
) -> tuple[Array, Array]:
    """(SID, word) of a block's postings, by SID. An m/z is known only to its bucket."""
    offsets, sids, intensities = segment.bucket_table(settings.buckets)
    starts = offsets[block : -1 : segment.blocks].astype(np.int64)
    counts = offsets[block + 1 :: segment.blocks] - starts
    places = np.repeat(starts - offsets_of(counts)[:-1], counts) + np.arange(counts.sum())
    mz = np.repeat(np.arange(settings.buckets, dtype=np.uint32) * settings.bucket_width, counts)
    order = np.argsort(sids[places], kind="stable")
    return sids[places][order], (mz << 8 | intensities[places])[order].astype(np.uint32)


def _batches(index: MappedIndex, stored: StoredSpectra, segment: Segment) -> Iterator[AnyBatch]:
    """A segment's spectra. Their words come from its buckets: those of an .mxs are not derived."""
    for block in range(segment.blocks):
        first, stop = (segment.first_sid + segment.block_starts[block : block + 2]).tolist()
        sids, words = _block_words(segment, block, index.settings)
        offsets, sid = offsets_of(np.bincount(sids, minlength=stop - first)), first
        while sid < stop:
            end = min(stored.end_of_run(sid), stop)
            if not index.settings.searchable:
                origin = segment.runs[stored.locate(sid)[1]].origin
                yield QuantisedBatch(offsets, words, 0, origin).slice(sid - first, end - first)
                sid = end
            for batch in stored.batches(sid, end):
                own = offsets[sid - first : sid - first + len(batch) + 1]
                places = np.repeat(batch.offsets[:-1] - own[:-1], np.diff(own))
                batch.given_words = np.full(len(batch.mz), MAX_QUANTISED_MZ << 8, np.uint32)
                batch.given_words[places + np.arange(own[0], own[-1])] = words[own[0] : own[-1]]
                yield batch
                sid += len(batch)


def _merged(index: MappedIndex, group: list[Segment], writer: Writer, threads: int) -> list[Entry]:
    for segment in group:  # new checksums must not vouch for old damage
        for fault in segment_faults(segment, index.settings):
            raise BadIndexError(fault)
    stored = StoredSpectra(index)
    spectra = (batch for segment in group for batch in _batches(index, stored, segment))
    entries = list(segments.write_segments(spectra, index.settings, writer, threads))
    # Bare buckets do not hold the peaks that lay past them, but the count of those is kept.
    past = sum(int(s.entry["peaks"]) for s in group) - sum(entry.peaks for entry in entries)
    return [*entries[:-1], entries[-1]._replace(peaks=entries[-1].peaks + past)]


def compact_index(name: str, threads: int) -> tuple[int, int]:
    with appending(name) as old:
        index = MappedIndex(name)
        groups = [(small, list(group)) for small, group in groupby(index.segments, _is_small)]
        if not any(small and len(group) > 1 for small, group in groups):
            return len(index.segments), len(index.segments)
        with creating(name, index.settings, force=True, is_locked=True) as writer:
            for small, group in groups:
                if small and len(group) > 1:
                    writer.segments += _merged(index, group, writer, threads)
                else:
                    entries = (Entry(*segment.entry.item()) for segment in group)
                    writer.segments += [writer.copy(old.descriptor, entry) for entry in entries]
    return len(index.segments), len(writer.segments)
