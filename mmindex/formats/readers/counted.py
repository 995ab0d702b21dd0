"""The reference's counted queries: the number of spectra, then each one's peak count and pairs."""

import re
from collections.abc import Iterator

import numpy as np

from mmindex.errors import excerpt, plural, spectra_count
from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.readers.peaks import query_batch
from mmindex.formats.text.lines import line_chunks
from mmindex.native import Array
from mmindex.spectra.batch import Batch
from mmindex.spectra.limits import MAX_PEAKS, TOO_MANY_PEAKS

_SEPARATORS = bytes.maketrans(b',;|"\t\f\v', b"       ")


def words_of(text: bytes) -> bytes:
    """The text with only spaces between numbers, and no comments."""
    text = re.sub(rb"(?m)^[ \t\"]*(?:#|sep=).*", b"", text)
    text = re.sub(rb"(?m)^([ \t\"]*\d+),(\d+\"?[ \t;]+\"?\d)", rb"\1.\2", text)
    text = re.sub(rb"(?m)^(.*\d\"?[ \t;]+\"?\d+),(\d+[\s\";]*)$", rb"\1.\2", text)
    return text.translate(_SEPARATORS)


class _Numbers:
    """The numbers of a file with their lines. It is read no further than they are taken."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._chunks = line_chunks(reading)
        self._values, self._lines = np.empty(0), np.empty(0, np.int64)
        self.lines_read = 0

    def take(self, count: int) -> tuple[Array, Array]:
        """So many values and their lines, or fewer at the end of the file."""
        while len(self._values) < count and (chunk := next(self._chunks, None)) is not None:
            self._add(words_of(chunk))
        taken = self._values[:count], self._lines[:count]
        self._values, self._lines = self._values[count:], self._lines[count:]
        return taken

    def _add(self, text: bytes) -> None:
        if wrong := re.search(rb"(?<!\S)(?![-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s)\S+", text):
            line = self.lines_read + 1 + text.count(b"\n", 0, wrong.start())
            raise self._reading.source.error(f"line {line}", f"{excerpt(wrong[0])} is not a number")
        letters = np.frombuffer(b" " + text, np.uint8)
        starts = np.flatnonzero((letters[1:] > 32) & (letters[:-1] <= 32))
        breaks = np.flatnonzero(letters[1:] == ord("\n"))
        self._values = np.append(self._values, np.fromiter(map(float, text.split()), np.float64))
        self._lines = np.append(self._lines, self.lines_read + 1 + breaks.searchsorted(starts))
        self.lines_read += len(breaks)


def resembles(head: FileStart) -> bool:
    """One whole number on the first line, or all of them."""
    first = head.rows[0] if head.rows else []
    is_one_line = len(head.rows) == 1 and len(first) > 3 and all(map(str.isdigit, first))
    return is_one_line or bool(re.fullmatch(r"[-+]?\d+[,;|]*", "\0".join(first)))


def read(reading: Reading) -> Iterator[Batch]:
    numbers, error = _Numbers(reading), reading.source.error

    def count(what: str, missing: str) -> tuple[int, int]:
        values, lines = numbers.take(1)
        if not len(values):
            raise error(f"line {max(numbers.lines_read, 1)}", missing)
        if not 0 <= values[0] < 1e18 or values[0] % 1:
            raise error(f"line {lines[0]}", f"{values[0]:g} is not a number of {what}")
        return int(values[0]), int(lines[0])

    total, _ = count("spectra", "the number of spectra is missing")
    reading.declares_none = not total
    declared = f"the file declares {spectra_count(total)}"
    for position in range(total):
        peaks, line = count("peaks", f"{declared}, but ends after {position:,}")
        if peaks > MAX_PEAKS:
            raise error(f"line {line}", TOO_MANY_PEAKS)
        values, lines = numbers.take(2 * peaks)
        if len(values) < 2 * peaks:
            why = f"declares {plural(peaks, 'peak')}, but the file ends after {len(values) // 2:,}"
            raise error(f"line {line}", f"spectrum {position} {why}")
        mz, units = values[::2], reading.options.mz_units or "auto"
        quantised = units == "quantised" or (units == "auto" and not np.any(mz % 1))
        batch = query_batch(reading, mz, values[1::2], lines[::2].tolist(), quantised)
        batch.rows["position"] = position
        yield batch
    for line in numbers.take(1)[1].tolist():
        raise error(f"line {line}", f"{declared}, but more numbers follow")
