"""Runs that are read to their end before they are searched, so that a sample can span them."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from operator import attrgetter
from typing import IO

import numpy as np

from mmindex import files
from mmindex.native import Array
from mmindex.spectra.batch import Batch, batches_of
from mmindex.spectra.spectrum import Spectrum

_FEWEST_SPECTRA = 50  # of a file that is measured on its own
_GROUP_SPECTRA = 500
_PEAKS_IN_MEMORY = 4 << 20


class HeldRun:
    """Spectra in order: the first in memory, and the rest in a temporary file.

    The file has no name and is this process's own, so pickle is safe here.
    """

    def __init__(self) -> None:
        self.sources: dict[str | None, None] = {}
        self._first: list[Spectrum] = []
        self._file: IO[bytes] | None = None
        self._count = self._peaks = self._batches = 0

    def __len__(self) -> int:
        return self._count

    def add(self, source: str | None, spectra: Iterable[Spectrum]) -> None:
        self.sources[source] = None
        rest = iter(spectra)
        while group := list(islice(rest, _GROUP_SPECTRA)):
            self._count += len(group)
            if self._peaks < _PEAKS_IN_MEMORY:
                self._peaks += sum(map(len, group))
                self._first += group
                continue
            with files.writing("a temporary file"):
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                for batch in batches_of(group):
                    pickle.dump(batch, self._file, pickle.HIGHEST_PROTOCOL)
                    self._batches += 1
                self._file.flush()

    def _stored(self) -> Iterator[Batch]:
        if self._file:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._batches))

    def __iter__(self) -> Iterator[Spectrum]:
        return chain(self._first, chain.from_iterable(self._stored()))

    def spread(self, count: int) -> list[Spectrum]:
        """So many spectra at even steps from the start to the end, or all if there are fewer."""
        count = min(count, len(self))
        numbers: Array = (2 * np.arange(count) + 1) * len(self) // max(2 * count, 1)
        start = len(self._first)
        chosen = [self._first[number] for number in numbers[numbers < start].tolist()]
        for batch in self._stored():
            own = numbers[(numbers >= start) & (numbers < start + len(batch))]
            chosen += batch.take(own - start) if len(own) else []
            start += len(batch)
        return chosen

    def close(self) -> None:
        if self._file:
            self._file.close()


def held_runs(spectra: Iterable[Spectrum]) -> Iterator[HeldRun]:
    """Each file's spectra, until the next is asked for. Small files in a row make one run."""
    held = HeldRun()
    try:
        for source, own in groupby(spectra, attrgetter("source")):
            start = list(islice(own, _FEWEST_SPECTRA))
            is_alone = len(start) == _FEWEST_SPECTRA
            if is_alone and len(held):
                yield held
                held.close()
                held = HeldRun()
            held.add(source, chain(start, own))  # noqa: B031
            if is_alone:
                yield held
                held.close()
                held = HeldRun()
        if len(held):
            yield held
    finally:
        held.close()
