"""Merging small segments, erasing removed spectra, and upgrading the format.

The index is written anew, and replaces the old one when it is whole.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from mmindex import files
from mmindex.errors import BadIndexError, Error
from mmindex.index import layout, segments
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.index.stored import StoredSpectra
from mmindex.index.verify import KNOWN_SECTIONS, segment_faults
from mmindex.index.writer import Entry, Writer, appending, creating
from mmindex.native import Array
from mmindex.spectra.batch import AnyBatch, Origin, QuantisedBatch
from mmindex.spectra.limits import MAX_QUANTISED_MZ
from mmindex.spectra.peaks import offsets_of
from mmindex.system import names

SMALL_SEGMENTS_WORTH_MERGING = 64


def are_small(entries: Array) -> Array:
    has_room = 2 * entries["spectra"] <= segments.SEGMENT_BLOCKS * layout.BLOCK_SPECTRA
    return np.asarray(has_room & (2 * entries["peaks"] < segments.SEGMENT_PEAKS))


def _is_known(segment: Segment) -> bool:
    """One with sections of a later version is never rebuilt, since they would be lost."""
    return all(name in KNOWN_SECTIONS for name, _ in segment.sections)


def _is_small(segment: Segment) -> bool:
    has_room = 2 * segment.blocks <= segments.SEGMENT_BLOCKS
    return has_room and bool(are_small(segment.entry)) and _is_known(segment)


def block_words(segment: Segment, block: int) -> tuple[Array, Array]:
    """(SID, word) of a block's postings, by SID. An m/z is known only to its bucket."""
    settings = segment.settings
    offsets, sids, intensities = segment.bucket_table(settings.buckets)
    starts = offsets[block : -1 : segment.blocks].astype(np.int64)
    counts = offsets[block + 1 :: segment.blocks] - starts
    places = np.repeat(starts - offsets_of(counts)[:-1], counts) + np.arange(counts.sum())
    mz = np.repeat(np.arange(settings.buckets, dtype=np.uint32) * settings.bucket_width, counts)
    order = np.argsort(sids[places], kind="stable")
    return sids[places][order], (mz << 8 | intensities[places])[order].astype(np.uint32)


def _batches(index: MappedIndex, stored: StoredSpectra, segment: Segment) -> Iterator[AnyBatch]:
    """A segment's spectra. Their words come from its buckets: those of an .mxs are not derived.

    A blank keeps the SID of a removed spectrum, and a run of nothing but those loses its name.
    """
    origins = [run.origin if run.spectra else Origin() for run in index.live_runs(segment)]
    for block in range(segment.blocks):
        first, stop = (segment.first_sid + segment.block_starts[block : block + 2]).tolist()
        (sids, words), is_removed = block_words(segment, block), index.removed_in(segment, block)
        if is_removed is not None:
            sids, words = sids[~is_removed[sids]], words[~is_removed[sids]]
        offsets, sid = offsets_of(np.bincount(sids, minlength=stop - first)), first
        while sid < stop:
            end, origin = min(stored.end_of_run(sid), stop), origins[stored.locate(sid)[1]]
            if not index.settings.searchable:
                yield QuantisedBatch(offsets, words, 0, origin).slice(sid - first, end - first)
                sid = end
            for batch in stored.batches(sid, end, as_cleaned=True):
                at = sid - first
                if is_removed is not None:
                    batch = batch.kept(~is_removed[at : at + len(batch)], leaves_blanks=True)
                own, batch.origin = offsets[at : at + len(batch) + 1], origin
                places = np.repeat(batch.offsets[:-1] - own[:-1], np.diff(own))
                batch.given_words = np.full(len(batch.mz), MAX_QUANTISED_MZ << 8, np.uint32)
                batch.given_words[places + np.arange(own[0], own[-1])] = words[own[0] : own[-1]]
                yield batch
                sid += len(batch)


def _rebuilt(index: MappedIndex, group: list[Segment], writer: Writer, threads: int) -> list[Entry]:
    for segment in group:  # new checksums must not vouch for old damage
        for fault in segment_faults(segment, index.settings):
            raise BadIndexError(fault)
        if not _is_known(segment):
            raise BadIndexError(f"{segment.label}: a later version wrote it; upgrade mmindex")
    stored = StoredSpectra(index)
    spectra = (batch for segment in group for batch in _batches(index, stored, segment))
    entries = list(segments.write_segments(spectra, writer.settings, writer, threads))
    if index.settings.searchable:
        return entries
    # Bare buckets do not hold the peaks that lay past them, but the count of those is kept.
    past = sum(int(one.entry["peaks"] - one.entry["postings"]) for one in group)
    return [*entries[:-1], entries[-1]._replace(peaks=entries[-1].peaks + past)]


def _groups(index: MappedIndex, upgrades: bool) -> Iterator[tuple[list[Segment], bool]]:
    """Consecutive segments, and whether they are to be rebuilt."""
    for is_small, some in groupby(index.segments, _is_small):
        every = list(some)
        for group in [every] if is_small else ([one] for one in every):
            ends = np.array([group[0].first_sid, group[-1].first_sid + group[-1].spectra])
            yield group, upgrades or len(group) > 1 or bool(np.diff(index.unerased.below(ends))[0])


def _copy(name: str, old: Writer, writer: Writer, threads: int, upgrades: bool) -> int:
    """Returns the number of segments. The old file's map ends here, so that it can be replaced."""
    index = MappedIndex(name, state=old.adopted)
    for group, is_rebuilt in _groups(index, upgrades):
        if is_rebuilt:
            writer.segments += _rebuilt(index, group, writer, threads)
        else:
            writer.segments.append(writer.copy(old.descriptor, Entry(*group[0].entry.item())))
    count = len(writer.segments)
    if len(index.removed):
        writer.segments.append(segments.write_removal(writer, index.removed, layout.ERASURE))
    return count


def _survey(index: MappedIndex, upgrades: bool) -> tuple[int, bool]:
    """The number of segments, and whether there is anything to do."""
    if upgrades:
        return len(index.segments), index.settings.version != layout.VERSION
    return len(index.segments), any(is_rebuilt for _, is_rebuilt in _groups(index, upgrades))


def rewrite(name: str, threads: int, upgrades: bool = False) -> tuple[int, int]:
    """Returns the number of segments before and after."""
    is_held = names.is_held(name)  # asked first, since the writer holds the file too
    with appending(name) as old:
        before, has_work = _survey(MappedIndex(name, state=old.adopted), upgrades)
        if not has_work:
            return before, before
        if is_held:
            raise files.held_error(name)
        settings = old.settings._replace(version=layout.VERSION) if upgrades else old.settings
        with creating(name, settings, force=True, held=old.descriptor) as writer:
            try:
                after = _copy(name, old, writer, threads, upgrades)
            except (Error, KeyboardInterrupt) as error:
                import traceback

                # A caller that keeps the error would keep the map, and could not try again.
                traceback.clear_frames(error.__traceback__)
                raise
    return before, after
