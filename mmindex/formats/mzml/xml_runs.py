"""What mzML and mzXML share: safe streaming of XML, binary arrays, and the choice of scans."""

import binascii
import functools
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mmindex.errors import plural
from mmindex.formats.current_file import Reading
from mmindex.formats.sources.source import Source
from mmindex.formats.text.records import Damaged, Record
from mmindex.native import Array
from mmindex.spectra import limits, peaks
from mmindex.spectra.centroid import centroid

_FEED_BYTES = 1 << 15  # the tree of so much text stays in cache


class Elements:
    """The elements with some names as they close. The caller must `discard` what it has used.

    Attributes:
        lines_skipped: of the file, which were not fed, and which line numbers must make up for.
    """

    def __init__(self, source: Source, names: Sequence[str]) -> None:
        from lxml import etree

        self._source, self._syntax_error = source, etree.XMLSyntaxError
        self._parser = etree.XMLPullParser(
            events=("end",),
            tag=[f"{{*}}{name}" for name in names],
            resolve_entities=False,
            no_network=True,
            load_dtd=False,
            huge_tree=True,  # arrays may exceed libxml2's 10 MB; the limits here apply instead
            remove_blank_text=True,
            remove_comments=True,
            collect_ids=False,
        )
        self._unclosed = self.lines_skipped = 0
        self._tail, self._is_prologue = b"", True
        self._lines_fed = self._line_of_skip = 1

    def skip(self, lines: int) -> None:
        self._line_of_skip = self._line_of_skip if self.lines_skipped else self._lines_fed
        self.lines_skipped += lines

    def __iter__(self) -> Iterator[Any]:
        """Those of the whole file."""
        for data in iter(self._source.read, b""):
            yield from self.fed(data)
        yield from self.fed(b"")

    def fed(self, data: bytes) -> Iterator[Any]:
        """Those that close in the next part of the file. No bytes stand for its end."""
        for start in range(0, len(data) or 1, _FEED_BYTES):
            self._feed(data[start : start + _FEED_BYTES])
            for _, element in self._parser.read_events():
                self._unclosed, self._is_prologue = 0, False
                yield element

    def _feed(self, data: bytes) -> None:
        source, is_end = self._source, not data
        if self._is_prologue:
            data = data if self._tail else data.lstrip(b" \t\r\n")
            self._tail = self._tail[-8:] + data.replace(b"\0", b"")
            if b"<!ENTITY" in self._tail:
                why = "XML entities are declared, which are not expanded"
                raise source.error("its DOCTYPE", why)
        self._unclosed += len(data)
        self._lines_fed += 0 if self.lines_skipped else data.count(b"\n")
        if self._unclosed > limits.MAX_RECORD_BYTES:
            raise source.error(f"before byte {source.bytes_read:,}", limits.LONG_RECORD)
        try:
            if is_end:
                self._parser.close()
            else:
                self._parser.feed(data)
        except self._syntax_error as error:
            why = re.sub(
                r"\s*, line \d+, column \d+.*|\n| line \d+", "", str(error.msg), flags=re.S
            )
            why = "the file is cut short" if is_end else f"the XML is malformed: {why}"
            line = max(error.lineno or 1, 1)
            if line >= self._line_of_skip:
                line += self.lines_skipped
            raise source.error(f"line {line}", why) from None


@functools.lru_cache(256)
def local_name(tag: object) -> str:
    return str(tag).rpartition("}")[2]


def discard(element: Any) -> None:
    """Free an element's content, and the sibling of its kind before it."""
    element.clear()
    before = element.getprevious()
    if before is not None and before.tag == element.tag:
        element.getparent().remove(before)


def decode(text: str | None, is_zlib: bool, most: int = limits.MAX_ARRAY_BYTES) -> bytes:
    """The bytes of a base64 array, inflated no further than the limit."""
    try:
        data = binascii.a2b_base64(text or "")
        if is_zlib and data:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, most + 1)
            if len(data) <= most and not inflater.eof:
                raise zlib.error
    except (ValueError, zlib.error):
        raise Damaged("an array that cannot be decoded") from None
    if len(data) > most:
        raise Damaged(limits.HUGE_ARRAY)
    return data


def numbers(data: bytes, dtype: str) -> Array:
    if len(data) % np.dtype(dtype).itemsize:
        raise Damaged("an array that cannot be decoded")
    return np.frombuffer(data, dtype)


def check_length(values: Array, declared: str | None) -> None:
    if declared and declared.isdigit() and declared.lstrip("0") != str(len(values)).lstrip("0"):
        raise Damaged("an array of another length than it declares")


def fragmented_last(masses: Sequence[float], stages: Sequence[float], filter_line: str) -> int:
    """Which of a scan's precursors it shows the fragments of. Converters differ in their order.

    `stages` rise along the chain, where they are known. Thermo's filter line also spells it out.
    """
    if all(stage > 0 for stage in stages) and len(set(stages)) > 1:
        return stages.index(max(stages))
    chain = re.findall(r" (\d+\.\d+)@", filter_line)
    near = (at for at, mass in enumerate(masses) if chain and abs(mass - float(chain[-1])) < 0.6)
    return next(near, 0) if len(chain) > 1 else 0


class Scans:
    """Chooses a run's scans by MS level, and centroids the chosen ones."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._passed: Counter[int] = Counter()
        reading.why_empty, reading.has_levels = "it holds no mass spectra", True

    def pass_over(self, level: int, count: int = 1) -> None:
        self._passed[level] += count
        if not self._reading.skipped:
            found = [plural(n, f"MS{k} scan") for k, n in sorted(self._passed.items())]
            self._reading.why_empty = f"it holds only {' and '.join(found)}; see --ms-level"

    def take(self, level: int, is_profile: bool, read: Callable[[], Record]) -> Record | None:
        reading, wanted = self._reading, self._reading.options.ms_level
        if level < 2 if wanted is None else level not in wanted:
            self.pass_over(level)
            return None
        record = read()
        if is_profile and reading.options.centroid:
            # Baseline subtraction leaves some profiles below zero between their peaks.
            heights = np.maximum(record.intensity, 0)
            if fault := peaks.fault_of(record.mz, heights):
                raise Damaged(fault)
            mz, intensity = centroid(record.mz, heights)
            record = record._replace(mz=mz, intensity=intensity)
            reading.notes.count("centroided {} in profile mode; --no-centroid keeps profiles")
        return record
