"""What went into an index."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmindex.index import layout
from mmindex.index.writer import Entry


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
