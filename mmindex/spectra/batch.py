"""Many spectra in columns: the form in which they travel between files, the index and kernels."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.spectra import peaks
from mmindex.spectra.rows import ROW, unknown_rows
from mmindex.spectra.spectrum import Spectrum

BATCH_SPECTRA = 2048
BATCH_PEAKS = 1 << 20


class Origin(NamedTuple):
    """Where spectra came from. The fingerprint tells one file's content from another's."""

    name: str | None = None
    fingerprint: str | None = None


UNKNOWN_ORIGIN = Origin()


def _within(offsets: Array, total: int) -> int:
    return max(int(offsets.searchsorted(total, "right")) - 1, 0)


class Batch:
    """Consecutive spectra of one origin, each with its peaks in order of m/z.

    Spectrum i has its precursor and origin in rows[i], peaks offsets[i] to offsets[i + 1], and
    the packed fields text[text_offsets[i]:text_offsets[i + 1]]. Both kinds of offsets start at 0.
    Three columns are optional: the order of a reference query's peaks; words that are not derived
    from the peaks; and for spectra that are cleaned already, whose intensities are then weights,
    the power and scale of each one's summary.
    """

    def __init__(
        self,
        offsets: Array,
        mz: Array,
        intensity: Array,
        rows: Array,
        text_offsets: Array,
        text: Array,
        origin: Origin = UNKNOWN_ORIGIN,
        query_mz: Array | None = None,
        given_words: Array | None = None,
        cosine_terms: Array | None = None,
    ) -> None:
        self.offsets = offsets
        self.mz = mz
        self.intensity = intensity
        self.rows = rows
        self.text_offsets = text_offsets
        self.text = text
        self.origin = origin
        self.query_mz = query_mz
        self.given_words = given_words
        self.cosine_terms = cosine_terms

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Spectrum]:
        ends, text_ends = self.offsets.tolist(), self.text_offsets.tolist()
        mz, intensity, text = self.mz.view(), self.intensity, self.text.tobytes()
        mz.flags.writeable, new = False, Spectrum.__new__
        for i, row in enumerate(zip(*(self.rows[name].tolist() for name in ROW.names or ()))):
            spectrum = new(Spectrum)
            own = slice(ends[i], ends[i + 1])
            spectrum._mz = mz[own]
            spectrum._intensity = intensity[own]
            spectrum.source = self.origin.name
            spectrum._row = row
            spectrum._text = text[text_ends[i] : text_ends[i + 1]]
            spectrum._query_mz = None if self.query_mz is None else self.query_mz[own]
            yield spectrum

    def slice(self, start: int, stop: int) -> "Batch":
        offsets, text_offsets = self.offsets[start : stop + 1], self.text_offsets[start : stop + 1]
        own = slice(offsets[0], offsets[-1])
        return Batch(
            offsets - offsets[0],
            self.mz[own],
            self.intensity[own],
            self.rows[start:stop],
            text_offsets - text_offsets[0],
            self.text[text_offsets[0] : text_offsets[-1]],
            self.origin,
            None if self.query_mz is None else self.query_mz[own],
            None if self.given_words is None else self.given_words[own],
            None if self.cosine_terms is None else self.cosine_terms[start:stop],
        )

    def with_own_rows(self) -> "Batch":
        """A copy whose rows may be changed. It shares the peaks and the text."""
        own = copy.copy(self)
        own.rows = self.rows.copy()
        return own

    def take(self, order: Array) -> "Batch":
        offsets, ends = (
            peaks.offsets_of(np.diff(one)[order]) for one in (self.offsets, self.text_offsets)
        )
        mz, intensity = (
            peaks.gather_runs(one, self.offsets[order], offsets)
            for one in (self.mz, self.intensity)
        )
        text = peaks.gather_runs(self.text, self.text_offsets[order], ends)
        return Batch(offsets, mz, intensity, self.rows[order], ends, text, self.origin)

    def kept(self, is_kept: Array, leaves_blanks: bool = False) -> "Batch":
        """Only some of the spectra. Blanks stand for the rest, if asked: they hold nothing."""
        sizes, text_sizes = np.diff(self.offsets), np.diff(self.text_offsets)
        own, stays = np.repeat(is_kept, sizes), is_kept | leaves_blanks
        rows = np.where(is_kept, self.rows, unknown_rows(1))
        terms = self.cosine_terms
        return Batch(
            peaks.offsets_of((sizes * is_kept)[stays]),
            self.mz[own],
            self.intensity[own],
            rows[stays],
            peaks.offsets_of((text_sizes * is_kept)[stays]),
            self.text[np.repeat(is_kept, text_sizes)],
            self.origin,
            cosine_terms=None if terms is None else (terms * is_kept[:, None])[stays],
        )

    @property
    def text_bytes(self) -> int:
        return len(self.text)

    def fitting(self, peaks: int, text_bytes: int) -> int:
        """How many spectra from the start stay within these totals."""
        return min(_within(self.offsets, peaks), _within(self.text_offsets, text_bytes))

    def quantised(self) -> "QuantisedBatch":
        return QuantisedBatch(self.offsets, self.words(), 0, self.origin)

    def words(self) -> Array:
        """The quantised peaks."""
        if self.given_words is not None:
            return self.given_words
        return peaks.quantise(self.offsets, self.mz, self.intensity)

    def expanded(self) -> "Batch":
        return self


class QuantisedBatch:
    """Spectra that are nothing but quantised peaks, which the bucket table takes as they are."""

    text_bytes = 0

    def __init__(self, offsets: Array, words: Array, position: int, origin: Origin) -> None:
        self.offsets = offsets
        self._words = words
        self.position = position
        self.origin = origin

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def slice(self, start: int, stop: int) -> "QuantisedBatch":
        offsets = self.offsets[start : stop + 1]
        words = self._words[offsets[0] : offsets[-1]]
        return QuantisedBatch(offsets - offsets[0], words, self.position + start, self.origin)

    def fitting(self, peaks: int, text_bytes: int) -> int:
        return _within(self.offsets, peaks)

    def quantised(self) -> "QuantisedBatch":
        return self

    def words(self) -> Array:
        return self._words

    def expanded(self) -> Batch:
        mz, intensity = peaks.daltons(self._words >> 8), (self._words & 255).astype(np.float32)
        peaks.sort_peaks(self.offsets, mz, intensity)
        no_text = np.zeros(len(self) + 1, np.int64), np.empty(0, np.uint8)
        rows = unknown_rows(len(self), self.position)
        return Batch(self.offsets, mz, intensity, rows, *no_text, self.origin)


AnyBatch = Batch | QuantisedBatch


def join_arrays(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def join_offsets(offsets: Sequence[Array]) -> Array:
    return (
        offsets[0] if len(offsets) == 1 else peaks.offsets_of(join_arrays([*map(np.diff, offsets)]))
    )


def join(batches: Sequence[Batch]) -> Batch:
    """One batch of all these spectra, with the origin of the first."""
    terms = [batch.cosine_terms for batch in batches if batch.cosine_terms is not None]
    return Batch(
        join_offsets([batch.offsets for batch in batches]),
        join_arrays([batch.mz for batch in batches]),
        join_arrays([batch.intensity for batch in batches]),
        join_arrays([batch.rows for batch in batches]),
        join_offsets([batch.text_offsets for batch in batches]),
        join_arrays([batch.text for batch in batches]),
        batches[0].origin,
        cosine_terms=join_arrays(terms) if terms else None,
    )


def batch_of(spectra: Sequence[Spectrum], first_position: int = 0) -> Batch:
    """Spectra with no position of their own are numbered from `first_position`."""
    rows = [
        s._row if s._row[2] >= 0 else (*s._row[:2], position, *s._row[3:])
        for position, s in enumerate(spectra, first_position)
    ]
    return Batch(
        peaks.offsets_of([len(s) for s in spectra]),
        np.concatenate([s.mz for s in spectra], dtype=np.float32),
        np.concatenate([s.intensity for s in spectra], dtype=np.float32),
        np.array(rows, ROW),
        peaks.offsets_of([len(s._text) for s in spectra]),
        np.frombuffer(b"".join(s._text for s in spectra), np.uint8),
        Origin(spectra[0].source),
    )


def batches_of(spectra: Iterable[Spectrum], most: int = BATCH_SPECTRA) -> Iterator[Batch]:
    """Batches of one source each, with a bounded number of spectra and peaks."""
    some: list[Spectrum] = []
    position = held = 0
    for spectrum in spectra:
        if some and spectrum.source != some[0].source:
            yield batch_of(some, position)
            some, position, held = [], position + len(some), 0
        some.append(spectrum)
        held += len(spectrum.mz)
        if len(some) == most or held >= BATCH_PEAKS:
            yield batch_of(some, position)
            some, position, held = [], position + len(some), 0
    if some:
        yield batch_of(some, position)
