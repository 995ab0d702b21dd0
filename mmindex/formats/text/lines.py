"""Text as the parsers want it, whoever saved it: UTF-8, "\\n" after each line, whole records."""

import codecs
import re
from collections.abc import Callable, Iterator

import numpy as np

from mmindex.formats.current_file import Reading
from mmindex.spectra import limits
from mmindex.spectra.limits import LONG_RECORD, MAX_LINE_BYTES, MAX_RECORD_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_IN_PEAKS = b"0123456789.,;:()eE+- \t\n"
_UNMARKED = (
    (rb"(?:[\t\n\r -~]\0){2}[\t\n\r -\xff]\0", "utf-16-le"),
    (rb"(?:\0[\t\n\r -~]){3}", "utf-16-be"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("mmindex.1252", _as_windows_1252)


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 that a file starts in, if it does."""
    marked = (name for mark, name in _MARKS if head.startswith(mark))
    unmarked = (
        name for pattern, name in _UNMARKED if b"\0" in head[:2] and re.match(pattern, head)
    )
    return next(marked, None) or next(unmarked, None)


def _unix_lines(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    if text.count(b"\r") == text.count(b"\r\n"):
        return text.replace(b"\r", b"")
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _utf8(text: bytes) -> tuple[bytes, int]:
    """Valid UTF-8 with no byte-order marks, and where the first other byte was, or -1."""
    if text.isascii():
        return text, -1
    first = -1
    try:
        text.decode()
    except UnicodeDecodeError as error:
        text, first = text.decode(errors="mmindex.1252").encode(), error.start
    # Spreadsheets put no-break spaces around numbers, and concatenated files have inner marks.
    text = re.sub(rb"\xc2\xa0(?:(?<![^\d\s:=]..)|(?=\s|$))", b" ", text)
    return text.replace(codecs.BOM_UTF8, b""), first


def sample(head: bytes) -> bytes:
    """The start of a file as clean text, for telling its format."""
    if encoding := wide_encoding(head):
        head = head.decode(encoding, "ignore").encode()
    return _utf8(_unix_lines(head))[0]


def raw_chunks(reading: Reading) -> Iterator[bytes]:
    """The file's bytes, made UTF-8 if they are UTF-16 or UTF-32."""
    source = reading.source
    while len(source.head) < 6 and b"\n" not in source.head and source.look_further():
        pass
    encoding = wide_encoding(source.head)
    if not encoding:
        yield from iter(source.read, b"")
        return
    try:
        for text in codecs.iterdecode(iter(source.read, b""), encoding):
            yield text.encode()
    except UnicodeError:
        place = f"before byte {source.bytes_read:,}"
        raise source.error(place, f"the {encoding.upper()} text is cut short or damaged") from None


def line_chunks(reading: Reading) -> Iterator[bytes]:
    """The file as clean text, in chunks of whole lines."""
    open_line: list[bytes] = []
    open_bytes = 0

    def clean(text: bytes) -> bytes:
        text, foreign = _utf8(_unix_lines(text))
        if foreign >= 0:
            reading.remark("some text is not UTF-8, and was read as Windows-1252")
        return text

    for data in raw_chunks(reading):
        # A last "\r" waits, in case "\n" follows.
        end = data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
        if end:
            yield clean(b"".join([*open_line, memoryview(data)[:end]]))
            open_line, open_bytes = [], 0
        open_line.append(data[end:])
        open_bytes += len(data) - end
        if open_bytes > MAX_LINE_BYTES:
            place = f"byte {max(reading.source.bytes_read - open_bytes, 0):,}"
            why = f"a line longer than {MAX_LINE_BYTES >> 20} MiB, which is the limit"
            raise reading.source.error(place, why)
    if last := b"".join(open_line).rstrip(b"\x1a\0"):  # DOS marked the end of a file
        reading.is_in_open_line = True
        yield clean(last + b"\n")


def last_match(pattern: str) -> Callable[[bytes], int]:
    """A function that finds the end of a pattern's last match, or 0, looking from the back."""

    def find(text: bytes) -> int:
        search, reach = re.compile(pattern.encode(), re.I | re.M).finditer, 4096
        while True:
            ends = [match.end() for match in search(text, max(len(text) - reach, 0))]
            if ends or reach >= len(text):
                return ends[-1] if ends else 0
            if reach > 1 << 16 and not text.translate(None, _IN_PEAKS):
                return 0  # every boundary has a word in it, and the pattern is slow
            reach *= 16

    return find


def _peaks_at_end(before: int, text: bytes) -> int:
    """At least how many peaks follow the last line that starts with a letter.

    `before` is that number for the text up to this one.
    """
    letters = np.frombuffer(b"\n" + text, np.uint8)
    starts = np.flatnonzero(letters[:-1] == ord("\n")) + 1
    words = starts[(letters[starts] | 32) - np.uint8(ord("a")) < 26]
    if len(words):
        before, letters = 0, letters[words[-1] :]
    is_digit = letters - np.uint8(ord("0")) < 10
    is_digit[:-1] |= (letters[:-1] == ord(" ")) & is_digit[1:]
    return before + int(np.count_nonzero((letters[:-1] == ord("\n")) & is_digit[1:]))


def record_chunks(
    reading: Reading, boundary: Callable[[bytes], int], chunks: Iterator[bytes] | None = None
) -> Iterator[tuple[bytes, bool]]:
    """(text, whether the file ends with it), cut where `boundary` says that records end."""
    held: list[bytes] = []
    held_bytes, held_peaks, last_line = 0, 0, b""
    for chunk in line_chunks(reading) if chunks is None else chunks:
        # A boundary may depend on the line before it, which may be in the chunk before.
        end = boundary(chunk)
        if not end and last_line:
            end = boundary(last_line + chunk) - len(last_line)
        elif not end:
            end = -1
        if end >= 0 and (end or held_bytes):
            yield b"".join([*held, memoryview(chunk)[:end]]), False
            held = []
            held_bytes = 0
            held_peaks = 0
            chunk = chunk[end:]
            last_line = b""
        held.append(chunk)
        held_bytes += len(chunk)
        if filled := len(chunk.rstrip()):
            last_line = chunk[chunk.rfind(b"\n", 0, filled) + 1 :]
        if held_bytes > len(chunk):  # only a record that spans chunks can have so many
            held_peaks = _peaks_at_end(held_peaks, chunk)
        if held_bytes > MAX_RECORD_BYTES or held_peaks > limits.MAX_PEAKS:
            why = LONG_RECORD if held_bytes > MAX_RECORD_BYTES else limits.TOO_MANY_PEAKS
            raise reading.source.error(f"before byte {reading.source.bytes_read:,}", why)
    if held_bytes:
        yield b"".join(held), reading.ends_file
