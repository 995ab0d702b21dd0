"""Choosing spectra to remove, and counting what they hold."""

from collections.abc import Collection, Iterator

import numpy as np

from mmindex.errors import UsageError
from mmindex.index.columns import rules_of
from mmindex.index.compact import block_words
from mmindex.index.mapped import MappedIndex
from mmindex.index.ranges import Ranges
from mmindex.index.stored import StoredSpectra, require_search_sections
from mmindex.native import Array
from mmindex.spectra.batch import BATCH_SPECTRA, Origin
from mmindex.spectra.fields import find_fields

_CHUNK = 1 << 16


def _runs(index: MappedIndex) -> Iterator[tuple[Origin, int, int]]:
    for segment in index.segments:
        sid = segment.first_sid
        for run, live in zip(segment.runs, index.live_runs(segment)):
            if live.spectra:
                yield run.origin, sid, sid + run.spectra
            sid += run.spectra


def of_sources(index: MappedIndex, origins: Collection[Origin]) -> Array:
    runs = [ends for origin, *ends in _runs(index) if origin in origins]
    sids = Ranges(np.array(runs)).sids()
    return np.asarray(sids[~index.removed.holds(sids)])


def with_value(index: MappedIndex, field: str, value: str) -> Array:
    require_search_sections(index, "--where")
    rules = rules_of(field)
    stored, wanted = StoredSpectra(index), np.frombuffer(value.encode(errors="replace"), np.uint8)
    found = [np.empty(0, np.int64)]
    for first in range(0, index.next_sid, _CHUNK):
        sids = np.arange(first, min(first + _CHUNK, index.next_sid))
        text, starts, lengths = find_fields(*stored.records(sids, rules)[1:], rules)
        same = np.flatnonzero((lengths == len(wanted)) & ~index.removed.holds(sids))
        for at, letter in enumerate(wanted):
            same = same[text[starts[same] + at] == letter]
        found.append(sids[same])
    if not sum(map(len, found)):
        raise UsageError(f"{index.path}: no spectrum has {field}={value}; `info` lists the fields")
    return np.concatenate(found)


def held_by(index: MappedIndex, sids: Array) -> tuple[int, int]:
    """The peaks of some spectra, and how many of those lie in a bucket."""
    peaks = postings = 0
    if not index.settings.searchable:
        chosen = Ranges.of(sids)
        for segment in index.segments:
            starts = segment.first_sid + segment.block_starts
            for block in np.flatnonzero(np.diff(chosen.below(starts))).tolist():
                postings += int(
                    chosen.holds(starts[block] + block_words(segment, block)[0].astype(int)).sum()
                )
        return postings, postings
    for _, stored, _, numbers in StoredSpectra(index).by_block(sids):
        for first in range(0, len(numbers), BATCH_SPECTRA):
            words = stored.copied(numbers[first : first + BATCH_SPECTRA], keys=()).words()
            peaks += len(words)
            postings += int(np.count_nonzero(words >> 8 < index.settings.mz_limit))
    return peaks, postings
