"""Choosing spectra to remove, and counting what they hold."""

import os
from collections.abc import Iterator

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


def of_source(index: MappedIndex, given: Origin) -> Array:
    """By the name as it is stored; else by the end of one stored name; else by the content."""
    runs, name = list(_runs(index)), os.path.normpath(str(given.name))
    stored = {origin: os.path.normpath(origin.name) for origin, *_ in runs if origin.name}
    found = {one for one, own in stored.items() if own == name or own.startswith(name + os.sep)}
    if not found:
        found = {one for one, own in stored.items() if own.endswith(os.sep + name)}
        if len(names := sorted({stored[one] for one in found})) > 1:
            raise UsageError(f"{index.path}: {name} could be {names[0]} or {names[1]}; name one")
    found = found or {
        one for one in stored if given.fingerprint and one.fingerprint == given.fingerprint
    }
    if not found:
        raise UsageError(
            f"{index.path}: no spectrum is from {given.name}; `info` lists the sources"
        )
    sids = Ranges(np.array([ends for origin, *ends in runs if origin in found])).sids()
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
