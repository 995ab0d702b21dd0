"""Spectra kept on disk until a job knows which of them it needs again."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence

from mmindex import files
from mmindex.spectra.spectrum import Spectrum


class Spool:
    """The file has no name and is this process's own, so pickle is safe here."""

    def __init__(self) -> None:
        with files.writing("a temporary file"):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getstate__(self) -> dict[str, bytes]:
        self._file.seek(0)
        return {"content": self._file.read()}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        Spool.__init__(self)
        with files.writing("a temporary file"):
            self._file.write(state["content"])

    def add(self, spectra: Sequence[Spectrum]) -> None:
        with files.writing("a temporary file"):
            pickle.dump(spectra, self._file)
            self._file.flush()

    def chosen(self, numbers: Iterable[int]) -> Iterator[Spectrum]:
        """The spectra with these numbers from 0, which must not fall."""
        self._file.seek(0)
        first, held = 0, list[Spectrum]()
        for number in numbers:
            while number >= first + len(held):
                first, held = first + len(held), pickle.load(self._file)
            yield held[number - first]
