"""Building an index from batches of spectra."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.index import layout
from mmindex.index.segments import write_segments
from mmindex.index.writer import Entry, creating
from mmindex.spectra.batch import AnyBatch


class Summary(NamedTuple):
    """What went into an index."""

    spectra: int
    peaks: int
    peaks_past_last_bucket: int
    segments: int


def summarise(entries: Sequence[Entry]) -> Summary:
    table = np.array(entries, layout.SEGMENT)
    spectra, peaks, postings = (int(table[key].sum()) for key in ("spectra", "peaks", "postings"))
    return Summary(spectra, peaks, peaks - postings, len(table))


def build_index(
    batches: Iterable[AnyBatch],
    path: str,
    settings: layout.Settings,
    threads: int,
    force: bool = False,
    durable: bool = True,
) -> Summary:
    """`durable=False` skips the syncs, for an index that ends with the process."""
    with creating(path, settings.checked(), force, durable) as writer:
        writer.segments.extend(write_segments(batches, settings, writer, threads))
    return summarise(writer.segments)
