"""Parts of one large file, which can be read apart from each other.

An .mxs is cut between records by number. Uncompressed MGF and MSP are cut at record boundaries
found near evenly spaced bytes. Other files are read whole.
"""

import io
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from mmindex.formats.current_file import Reading, ReadSettings
from mmindex.formats.detect import detect
from mmindex.formats.foreign import UnknownFormat
from mmindex.formats.readers import mgf, msp, mxs
from mmindex.formats.sources.source import Source, open_as_stored
from mmindex.formats.text.lines import wide_encoding
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch, Origin
from mmindex.system.descriptors import read_at

_WINDOW_BYTES = 1 << 20
_BOUNDARIES = {"mgf": mgf.BOUNDARY, "msp": msp.BOUNDARY, "sptxt": msp.BOUNDARY, "mat": msp.BOUNDARY}


class Part(NamedTuple):
    """Bytes start to stop of a text file, or those records of an .mxs.

    `preamble` is the length of the start of the file that every part needs.
    """

    format: str
    start: int
    stop: int
    preamble: int = 0
    is_last: bool = True


def split(path: str, format: str | None, part_bytes: int) -> list[Part]:
    """The parts of a file, or none if it is to be read whole."""
    with open_as_stored(path) as source:
        if source.descriptor is None or (size := os.fstat(source.descriptor).st_size) <= part_bytes:
            return []
        try:
            format = (format or detect(source)).lower()
        except UnknownFormat:
            return []
        count = -(-size // part_bytes)
        if format == "mxs":
            spectra = mxs.Database(source, source.descriptor).spectra
            cuts = sorted({spectra * number // count for number in range(count + 1)})
            return [Part(format, start, stop) for start, stop in pairwise(cuts)]
        if format not in _BOUNDARIES or wide_encoding(source.head):
            return []
        preamble = 0
        if format == "mgf":
            head = read_at(source.descriptor, _WINDOW_BYTES, 0)
            begin = re.search(rb"(?im)^(?:\xef\xbb\xbf)?[ \t]*BEGIN[ \t_]*IONS", head)
            if not begin or begin.start() != mgf.read_defaults(head[: begin.start()])[1]:
                return []
            preamble = begin.start()
        pattern = _BOUNDARIES[format].replace(r"\t]*\n", r"\t\r]*\n")
        boundary, cuts = re.compile(pattern.encode(), re.I | re.M), [0]
        for near in (size * number // count for number in range(1, count)):
            # Searching from byte 1 keeps "^" from matching in the middle of a line.
            found = boundary.search(read_at(source.descriptor, _WINDOW_BYTES, near), 1)
            if found and cuts[-1] < near + found.end() < size:
                cuts.append(near + found.end())
    bounds = pairwise([*cuts, size])
    return [
        Part(format, start, stop, preamble if start else 0, stop == size) for start, stop in bounds
    ]


class _Slice(io.RawIOBase):
    """A file's preamble and then one part, as if they were a file."""

    def __init__(self, descriptor: int, part: Part) -> None:
        self._descriptor = descriptor
        self._ahead = read_at(descriptor, part.preamble, 0)
        self._at, self._stop = part.start, part.stop
        self.preamble_lines = self._ahead.count(b"\n")
        self.lines = 0

    def seekable(self) -> bool:
        return True  # which to a Source means that a read never waits

    def read(self, size: int = -1) -> Any:
        data = read_at(self._descriptor, min(size, self._stop - self._at), self._at)
        self._at += len(data)
        self.lines += data.count(b"\n")
        data, self._ahead = self._ahead + data, b""
        return data


class PartReading:
    """One part as it is read. Its positions and lines count from its own start, but for an .mxs.

    Attributes:
        lines: in the part, once it has been read.
        preamble_lines: which its line numbers include.
    """

    def __init__(self, path: str, origin: Origin, part: Part) -> None:
        self._path, self._origin, self._part = path, origin, part
        self.lines = self.preamble_lines = self.passed = 0
        self.has_levels = False
        self.why_empty = ""

    def batches(self, options: ReadSettings, notes: Notes) -> Iterator[AnyBatch]:
        part = self._part
        with open_as_stored(self._path) as source:
            assert source.descriptor is not None
            source.name, source.origin = str(self._origin.name), self._origin
            if part.format == "mxs":
                file = mxs.Database(source, source.descriptor)
                yield from map(file.batch, mxs.bounded(file.records(part.start, part.stop)))
                return
            text = _Slice(source.descriptor, part)
            self.preamble_lines = text.preamble_lines
            reading = Reading(Source(text, source.name, is_own=False), options, notes)
            reading.source.origin, reading.ends_file = self._origin, part.is_last
            yield from reading.of_wanted_levels(
                (mgf if part.format == "mgf" else msp).read(reading)
            )
            self.passed, self.has_levels = reading.passed, reading.has_levels
            self.lines, self.why_empty = text.lines, reading.why_empty
