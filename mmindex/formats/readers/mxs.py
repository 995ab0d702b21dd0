"""The reference program's database, in little-endian 32-bit words.

file id | N | N offsets at which records end | records: 4 header words, then mz << 8 | intensity
"""

import contextlib
import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex import files
from mmindex.errors import cause, spectra_count
from mmindex.formats.current_file import Reading
from mmindex.formats.sources.source import Source
from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.spectra.batch import QuantisedBatch
from mmindex.spectra.limits import MAX_PEAKS, TOO_MANY_PEAKS
from mmindex.spectra.peaks import gather_runs, offsets_of
from mmindex.system.buffers import allocate
from mmindex.system.descriptors import read_into

RECORD_HEADER = 4
_BATCH_SPECTRA = 1 << 16
_BATCH_PEAKS = 1 << 22


def looks_like(head: bytes) -> bool:
    """Whether the first offsets could be those of records."""
    words = np.frombuffer(head[: min(len(head), 64) // 4 * 4], "<u4").astype(np.int64)
    if len(words) < 3:
        return len(head) == 8 and words[1] == 0
    sizes = np.diff(words[2 : 2 + words[1]], prepend=words[1] + 2) - RECORD_HEADER
    return len(sizes) > 0 and bool(0 <= sizes[0] <= MAX_PEAKS)


class Records(NamedTuple):
    """Consecutive records: the first one's position, and the word and count of each one's peaks."""

    position: int
    starts: Array
    counts: Array


class Database:
    """An open .mxs file whose header agrees with its length."""

    def __init__(self, source: Source, descriptor: int) -> None:
        self.source = source
        self._descriptor = descriptor
        size = os.fstat(descriptor).st_size
        self.words = size // 4
        if size < 8:
            raise source.error(f"byte {size}", "the file is cut short in its header")
        self.spectra = int(self.read_words(1, 1)[0])
        if 2 + self.spectra * (1 + RECORD_HEADER) > self.words:
            why = f"it declares {spectra_count(self.spectra)}, too many for its {size:,} bytes"
            raise source.error("byte 4", f"the file is cut short or is no .mxs: {why}")
        end = 4 * (int(self.read_words(self.spectra + 1, 1)[0]) if self.spectra else 2)
        if end != size:
            why = "the file is cut short" if end > size else "data follow the last record"
            raise source.error(
                f"byte {min(end, size):,}", f"{why}: its records end at byte {end:,}"
            )

    def read_words(self, first: int, count: int) -> Array:
        words = allocate(4 * count).view("<u4")
        rest, offset = words.view(np.uint8).data, 4 * first
        while rest:
            try:
                done = read_into(self._descriptor, rest, offset)
            except OSError as error:
                raise self.source.error(
                    f"byte {offset:,}", f"cannot read: {cause(error)}"
                ) from None
            if not done:
                raise self.source.error(f"byte {offset:,}", "the file is cut short")
            rest, offset = rest[done:], offset + done
        return words

    def records(self, first: int = 0, last: int | None = None) -> Iterator[Records]:
        last = self.spectra if last is None else min(last, self.spectra)
        for position in range(first, last, _BATCH_SPECTRA):
            count = min(_BATCH_SPECTRA, last - position)
            ends = self.read_words(position + 1, count + 1).astype(np.int64)
            if not position:
                ends[0] = self.spectra + 2
            counts = np.diff(ends) - RECORD_HEADER
            is_wrong = (counts < 0) | (ends[1:] > self.words)
            for at in np.flatnonzero(is_wrong | (counts > MAX_PEAKS))[:1].tolist():
                why = f"a record cannot run from word {ends[at]:,} to word {ends[at + 1]:,}"
                place = f"record {position + at} (byte {4 * (position + at + 2):,})"
                raise self.source.error(place, why if is_wrong[at] else TOO_MANY_PEAKS)
            yield Records(position, ends[:-1] + RECORD_HEADER, counts)

    def batch(self, records: Records) -> QuantisedBatch:
        """Read records that lie in the file. They may overlap."""
        position, starts, counts = records
        first, offsets = int(starts[0]), offsets_of(counts)
        words = self.read_words(first, int((starts + counts).max()) - first)
        only_shrinks = bool(np.all(offsets[:-1] <= starts - first))
        words = gather_runs(words, starts - first, offsets, words if only_shrinks else None)
        self.source.progress = max(self.source.progress, 4 * (first + len(words)))
        return QuantisedBatch(offsets, words, position, self.source.origin)


def bounded(groups: Iterator[Records]) -> Iterator[Records]:
    """The same records, in groups of a bounded number of peaks."""
    for position, starts, counts in groups:
        offsets, first = offsets_of(counts), 0
        while first < len(counts):
            last = int(offsets.searchsorted(offsets[first] + _BATCH_PEAKS, "right")) - 1
            yield Records(position + first, starts[first:last], counts[first:last])
            first = last


@contextlib.contextmanager
def database(source: Source) -> Iterator[Database]:
    """The offsets come first and may not fit in memory, so a stream is copied to a file."""
    if source.descriptor is not None:
        yield Database(source, source.descriptor)
        return
    import tempfile

    with files.writing(f"a temporary copy of {source.name}"), tempfile.TemporaryFile() as copy:
        copy.writelines(iter(source.read, b""))
        copy.flush()
        yield Database(source, copy.fileno())


def read(reading: Reading) -> Iterator[QuantisedBatch]:
    with database(reading.source) as file:
        reading.declares_none = not file.spectra
        yield from ordered_map(file.batch, bounded(file.records()), reading.options.threads)
