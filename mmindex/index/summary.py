"""What went into an index."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmindex.index import layout
from mmindex.index.writer import Entry


class _Totals(NamedTuple):
    spectra: int
    peaks: int
    peaks_past_last_bucket: int
    segments: int


class Summary(_Totals):
    """What went into an index. It unpacks as spectra, peaks, peaks_past_last_bucket and segments.

    Attributes:
        repeats: how many spectra `dedupe` left out.
        corrected: how many spectra `corrections` gave new values.
    """

    repeats: int = 0
    corrected: int = 0


def summarise(entries: Sequence[Entry]) -> Summary:
    table = np.array(entries, layout.SEGMENT)
    spectra, peaks, postings = (int(table[key].sum()) for key in ("spectra", "peaks", "postings"))
    return Summary(spectra, peaks, peaks - postings, len(table))
