"""An index of peptide spectra, opened for a search. Only what is asked for is read."""

import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import precursor_order, search_tables
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra, require_search_sections
from mmindex.native import Array, lib
from mmindex.notes import Notes
from mmindex.peptides.identify.library.entries import Entry, entries_of
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.spectra.batch import BATCH_SPECTRA
from mmindex.spectra.peaks import offsets_of

MOST_SHUFFLES = int(lib.MM_LIBRARY_DECOYS)

_LARGE = 100_000  # spectra
_SURVEYED = 400
_MOST_PAIRS = 1 << 21  # at a time


class Library:
    """A spectral library.

    Attributes:
        notes: on the spectra that were read and could not be used.
        has_peptides: whether any spectrum that was read so far has one.
        is_large: whether candidates are first screened by their sequences, to save time.
        shuffles: the decoys made for each entry. With only one, 1% FDR takes 100 targets.
    """

    def __init__(self, path: str) -> None:
        self.index = MappedIndex(path)
        require_search_sections(self.index, "a library search")
        self.stored, self.notes = StoredSpectra(self.index), Notes()
        self.blocks = list(self.stored.blocks())
        self.has_peptides = False
        self.is_large = self.index.spectra > _LARGE
        self.shuffles = 1 if self.is_large else MOST_SHUFFLES
        self._entries: dict[int, Entry | None] = {}
        self._tables = list(self._precursor_tables())

    def _precursor_tables(self) -> Iterator[tuple[Array, Array, int, int]]:
        """Rising precursors, their spectra's numbers, the SID of number 0, and the limit."""
        for segment in self.index.segments:
            if precursor_order.is_ordered(segment):
                ordered = precursor_order.OrderedSegment(segment)
                mz = ordered.summaries["precursor_mz"][:-1]
                yield mz, ordered.sids, segment.first_sid, segment.spectra
                continue
            for block, (start, stop) in enumerate(pairwise(segment.block_starts.tolist())):
                table = segment.section(search_tables.PRECURSORS, search_tables.PRECURSOR, block)
                yield table["mz"], table["sid"], segment.first_sid + start, stop - start

    def decoys_for(self, settings: IdentifySettings) -> int:
        """How many are made of each entry."""
        return self.shuffles if settings.decoys else 0

    def within(self, lows: Array, highs: Array) -> Iterator[tuple[Array, Array]]:
        """In bounded pieces: the numbers of ranges of m/z, and the SIDs of precursors in them."""
        owners, sids, held = list[Array](), list[Array](), 0
        order = np.argsort(lows)  # so that each table is read from its start to its end
        lows, highs = lows[order], highs[order]
        for mz, numbers, first_sid, limit in self._tables:
            starts = mz.searchsorted(lows.astype(mz.dtype))
            sizes = (mz.searchsorted(highs.astype(mz.dtype), "right") - starts).clip(0)
            cuts = np.flatnonzero(np.diff(sizes.cumsum() // _MOST_PAIRS)) + 1
            for ranges in np.split(np.arange(len(lows)), cuts):
                ends = offsets_of(sizes[ranges])
                places = np.repeat(starts[ranges] - ends[:-1], sizes[ranges]) + np.arange(ends[-1])
                own = numbers[places].astype(np.int64)
                if own.max(initial=0) >= limit:
                    raise BadIndexError(f"{self.index.path}: a SID is out of range: it is damaged")
                owners.append(np.repeat(order[ranges], sizes[ranges]))
                sids.append(own + first_sid)
                if (held := held + len(own)) >= _MOST_PAIRS:
                    yield np.concatenate(owners), np.concatenate(sids)
                    owners, sids, held = [], [], 0
        if held:
            yield np.concatenate(owners), np.concatenate(sids)

    def entries(self, sids: Array) -> list[Entry | None]:
        """Each spectrum's peptide, or None. A spectrum is read and noted once."""
        wanted = sids.tolist()
        unread = sorted({*wanted} - self._entries.keys())
        for start in range(0, len(unread), BATCH_SPECTRA):
            some = unread[start : start + BATCH_SPECTRA]
            entries = entries_of(self.stored.take(np.array(some)), self.notes)
            self._entries.update(zip(some, entries))
            self.has_peptides |= any(entries)
        return [self._entries[sid] for sid in wanted]

    def survey(self) -> list[Entry]:
        """The peptides of a small library, or of a fixed sample of a large one."""
        total = self.index.next_sid
        sids = np.arange(min(total, _SURVEYED))
        if total > _SURVEYED:  # not at even steps, since targets and decoys may alternate
            sids = np.array(random.Random(0).sample(range(total), _SURVEYED))
        sids = sids[~self.index.removed.holds(sids)]
        entries = entries_of(self.stored.take(sids), Notes()) if len(sids) else []
        self.has_peptides |= any(entries)
        return [entry for entry in entries if entry]
