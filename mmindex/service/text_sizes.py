"""Refusing a `text` that is over the limits before its reader has spent memory on all of it.

The readers hold a whole record at a time, which in some formats takes 60 times its size.
"""

import re
from collections.abc import Iterable
from itertools import islice

import mmindex
from mmindex.api import serving
from mmindex.service import limits
from mmindex.service.limits import Refusal

_HARMLESS_BYTES = 200_000
_MOST_ROWS = limits.PEAKS + 1000  # with titles and headings
_MOST_CELLS = 8 * limits.PEAKS
_MOST_FIELDS = 200 * limits.SPECTRA
_MOST_NUMBERS = 4 * limits.PEAKS  # in one JSON object, which may have annotations beside its peaks
# Any real file has more bytes than this for each element, attribute, object or list.
_XML_MARKS, _JSON_MARKS = {b"<": 20, b"=": 12}, {b"{": 20, b"[": 5}
_LEAST_BYTES = {"mzml": _XML_MARKS, "mzxml": _XML_MARKS, "json": _JSON_MARKS, "jsonl": _JSON_MARKS}


def _too_many() -> Refusal:
    return Refusal(
        422, "text", f"the limits are {limits.SPECTRA:,} spectra of {limits.PEAKS:,} peaks"
    )


def _has_more_than(most: int, pattern: bytes, text: bytes) -> bool:
    return any(islice(re.finditer(pattern, text), most, None))


def _is_too_large_a_table(text: bytes) -> bool:
    has_too_many_rows = _has_more_than(_MOST_ROWS, rb"\S[^\r\n]*", text)
    return has_too_many_rows or _has_more_than(_MOST_CELLS, rb"[^\s,;]+", text)


def _has_too_long_a_record(text: bytes) -> bool:
    """Whether a stretch of JSON in which no object ends has too many numbers."""
    stretches = re.finditer(rb"[^}]+", text)
    return any(text.count(b",", *one.span()) > _MOST_NUMBERS for one in stretches)


def check_before_reading(text: bytes) -> None:
    if len(text) <= _HARMLESS_BYTES:
        return
    format = serving.format_of(text)
    if format in ("peaks", "transitions") and _is_too_large_a_table(text):
        why = f"a table may have {limits.PEAKS:,} peaks and {_MOST_CELLS:,} cells"
        raise Refusal(422, "text", why)
    if format in _LEAST_BYTES:
        for mark, least in _LEAST_BYTES[format].items():
            if text.count(mark) > len(text) // least:
                raise Refusal(422, "text", f"it has far more {mark.decode()!r} than spectra need")
    elif _has_more_than(_MOST_FIELDS, rb"[\r\n][ \t]*[A-Za-z]", text):
        raise Refusal(422, "text", f"over {_MOST_FIELDS:,} lines of fields, which is the limit")
    if format in ("json", "jsonl") and _has_too_long_a_record(text):
        raise _too_many()


def within_limits(read: Iterable[mmindex.Spectrum]) -> list[mmindex.Spectrum]:
    """Compressed arrays can hold more peaks than a body has bytes, so all peaks are counted too."""
    spectra, peaks = list[mmindex.Spectrum](), 0
    for one in read:
        spectra.append(one)
        peaks += len(one)
        if len(spectra) > limits.SPECTRA or len(one) > limits.PEAKS:
            raise _too_many()
        if peaks > limits.ALL_PEAKS:
            raise Refusal(
                422, "text", f"over {limits.ALL_PEAKS:,} peaks in all, which is the limit"
            )
    return spectra
