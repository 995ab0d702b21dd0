"""Candidates as JSON, TSV or CSV, made by numpy with no loop over candidates or peaks.

A query has few distinct peak texts: its m/z values times 256 intensities. They are tabled in cells
of 16 bytes, and the cells are stored in order at byte offsets, so that each overwrites the padding
of the one before. The text that holds the SID goes in last. It has one width for all SIDs with the
same number of digits, and the SIDs are sorted, so a piece has only a few such runs.

    ]},{"17":[  [6542,7],  [8563,3],          each head covers the comma before it
           ]},{"18":[ ...
"""

import functools
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mmindex.native import Array
from mmindex.query.candidates import Candidates
from mmindex.system.buffers import allocate

_CELL = 16
_SLICE_PEAKS = 1 << 17  # bounds the working arrays
_POWERS = [10**digits for digits in range(1, 20)]


def _windows(text: Array, width: int) -> Array:
    """A view whose item i is the `width` bytes from text[i]."""
    return np.ndarray(len(text) - width + 1, f"V{width}", text, strides=(1,))


@functools.cache
def _four_digits() -> Array:
    digits = np.indices((10, 10, 10, 10), np.uint8).reshape(4, -1).T + np.uint8(ord("0"))
    return np.ascontiguousarray(digits).view(np.uint32).ravel()


def _framed(numbers: Array, digits: int, before: bytes, after: bytes) -> Array:
    """before + number + after, one item for each of these numbers of `digits` digits."""
    lead = max(len(before), 3)  # the first group of four may have up to three zeros to drop
    width = lead + digits + len(after)
    text = np.empty((len(numbers), width), np.uint8)

    def column(start: int, dtype: str) -> Array:
        return np.ndarray(len(numbers), dtype, text, start, (width,))

    numbers = numbers.astype(np.intp)
    for end in range(lead + digits, lead, -4):
        if end - 4 > lead:
            higher = numbers // 10000
            numbers, group = higher, numbers - higher * 10000
        else:
            group = numbers
        column(end - 4, "u4")[:] = _four_digits().take(group)
    for start, constant in ((lead - len(before), before), (lead + digits, after)):
        if constant:
            column(start, f"V{len(constant)}")[:] = np.void(constant)
    return column(lead - len(before), f"V{len(before) + digits + len(after)}")


def _runs_of_digits(numbers: Array) -> Iterator[tuple[int, slice]]:
    """The runs of sorted numbers that have 1, 2, ... digits."""
    fewest, most = len(str(numbers[0])), len(str(numbers[-1]))
    powers = np.array(_POWERS[fewest - 1 : most - 1], numbers.dtype)
    cuts = [0, *numbers.searchsorted(powers).tolist(), len(numbers)]
    for digits, (start, stop) in enumerate(pairwise(cuts), fewest):
        if stop > start:
            yield digits, slice(start, stop)


@functools.cache
def _intensity_texts(after: bytes) -> tuple[Array, Array]:
    texts = [b"%d%s" % (intensity, after) for intensity in range(256)]
    return np.array(texts, "S5").view("V5"), np.array([len(text) for text in texts], np.uint8)


class _PeakTexts:
    """The text of every peak that one query can give."""

    def __init__(self, query_mz: Array, before: bytes, between: bytes, after: bytes) -> None:
        ordered = np.sort(query_mz)
        mz = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        self._lowest_cell = np.empty(int(mz[-1]) + 1, np.int32)
        self._lowest_cell[mz] = np.arange(len(mz)) * 256
        cells = np.empty((len(mz), 256, _CELL), np.uint8)
        lengths = np.empty((len(mz), 256), np.uint8)
        tails, tail_lengths = _intensity_texts(after)
        for digits, run in _runs_of_digits(mz):
            heads = _framed(mz[run], digits, before, between)
            cut = heads.itemsize
            cells[run, :, :cut].view(heads.dtype)[:, :, 0] = heads[:, None]
            cells[run, :, cut : cut + 5].view(tails.dtype)[:, :, 0] = tails
            lengths[run] = cut + tail_lengths
        self._cells, self._lengths = cells.view(f"V{_CELL}").ravel(), lengths.ravel()

    def lay_out(
        self, mz: Array, intensity: Array, gaps: Array | slice, gap: int
    ) -> tuple[Array, Array]:
        """The peaks' text with `gap` free bytes before each peak in `gaps`, and where those are."""
        keys = self._lowest_cell.take(mz).astype(np.intp)
        keys += intensity
        lengths = self._lengths.take(keys)
        steps = np.zeros(len(keys), np.uint8)
        steps[gaps] = gap
        steps[1:] += lengths[:-1]
        starts = steps.astype(np.intp)
        np.cumsum(starts, out=starts)
        size = int(starts[-1]) + int(lengths[-1])
        text = allocate(size + _CELL)
        _windows(text, _CELL)[starts] = self._cells.take(keys)
        return text[:size], starts[gaps] - gap


def _slices(candidates: Candidates) -> Iterator[tuple[int, Array, Array, slice]]:
    """(digits, SIDs, offsets from 0, peaks) of bounded runs of SIDs of one length."""
    offsets = candidates.offsets
    for digits, run in _runs_of_digits(candidates.sids):
        start = run.start
        while start < run.stop:
            reach = min(int(offsets[start]) + _SLICE_PEAKS, int(offsets[-1]))
            stop = min(int(offsets.searchsorted(offsets.dtype.type(reach))), run.stop)
            own = offsets[start : stop + 1].astype(np.intp)
            yield digits, candidates.sids[start:stop], own - own[0], slice(own[0], own[-1])
            start = stop


class JsonText:
    """Formats pieces of one query's result as ',{"SID":[[mz,intensity],...]}' each."""

    def __init__(self, query_mz: Array) -> None:
        self._peaks = _PeakTexts(query_mz, b"[", b",", b"],")

    def __call__(self, candidates: Candidates) -> Iterator[Array]:
        for digits, sids, offsets, peaks in _slices(candidates):
            heads = _framed(sids, digits, b']},{"', b'":[')
            columns = candidates.mz[peaks], candidates.intensity[peaks]
            text, gaps = self._peaks.lay_out(*columns, offsets[:-1], heads.itemsize - 1)
            gaps -= 1
            _windows(text, heads.itemsize)[gaps[1:]] = heads[1:]
            text[: heads.itemsize - 1] = np.frombuffer(heads[:1].tobytes()[1:], np.uint8)
            text[-1] = ord("]")
            yield text[1:]
            yield np.frombuffer(b"}", np.uint8)


class DelimitedText:
    """Formats pieces of one query's result with a row for each peak."""

    COLUMNS = (b"query", b"sid", b"mz", b"intensity")

    def __init__(self, query_mz: Array, position: int, delimiter: bytes) -> None:
        self._peaks = _PeakTexts(query_mz, b"", delimiter, b"\n")
        self._query, self._delimiter = b"%d%s" % (position, delimiter), delimiter

    def __call__(self, candidates: Candidates) -> Iterator[Array]:
        for digits, sids, offsets, peaks in _slices(candidates):
            heads = _framed(np.repeat(sids, np.diff(offsets)), digits, self._query, self._delimiter)
            columns = candidates.mz[peaks], candidates.intensity[peaks]
            text, gaps = self._peaks.lay_out(*columns, slice(None), heads.itemsize)
            _windows(text, heads.itemsize)[gaps] = heads
            yield text
