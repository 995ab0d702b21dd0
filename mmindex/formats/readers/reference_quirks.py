"""The ways in which the reference program reads a database, its quirks included."""

from collections.abc import Iterator

import numpy as np

from mmindex.formats.readers import mxs
from mmindex.parallel import ordered_map
from mmindex.spectra.batch import QuantisedBatch
from mmindex.spectra.peaks import gather_runs, offsets_of

DEMO_SPECTRA = 3
DEMO_PEAKS = 5
BUCKET_WIDTH = 1
BUCKETS = 20_000


def read_demo(file: mxs.Database) -> Iterator[QuantisedBatch]:
    """The first few peaks of the first few spectra."""
    for records in file.records(0, DEMO_SPECTRA):
        yield file.batch(records._replace(counts=np.minimum(records.counts, DEMO_PEAKS)))


def read_as_published(file: mxs.Database, demo: bool, threads: int) -> Iterator[QuantisedBatch]:
    """Each record at the greatest length so far, so that a shorter one takes in what follows it.

    Once a read has passed the end of the file, every later peak is the file's last word.
    """

    def lengthened() -> Iterator[mxs.Records]:
        longest, has_failed = DEMO_PEAKS if demo else 0, False
        for position, starts, counts in file.records(0, DEMO_SPECTRA if demo else None):
            counts = np.maximum(np.maximum.accumulate(counts), longest)
            fails = np.logical_or.accumulate(np.append(has_failed, starts + counts > file.words))
            yield mxs.Records(position, np.where(fails[:-1], file.words, starts), counts)
            longest, has_failed = int(counts[-1]), bool(fails[-1])

    def batch(records: mxs.Records) -> QuantisedBatch:
        position, starts, counts = records
        if starts[-1] + counts[-1] <= file.words:
            return file.batch(records)
        first = min(int(starts[0]), file.words - 1)
        words = np.pad(file.read_words(first, file.words - first), (0, int(counts[-1])), "edge")
        offsets = offsets_of(counts)
        words = gather_runs(words, starts - first, offsets)
        return QuantisedBatch(offsets, words, position, file.source.origin)

    return ordered_map(batch, mxs.bounded(lengthened()), threads)
