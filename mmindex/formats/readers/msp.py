"""NIST's MSP and its dialects, SpectraST's sptxt and MS-DIAL's .mat among them."""

import re
from collections.abc import Iterator
from typing import Any

from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.text.lines import last_match, record_chunks
from mmindex.formats.text.tokens import parse_chunks
from mmindex.native import lib
from mmindex.spectra.batch import Batch

# A record is sure to start at a field after a peak line if a blank line parts them, or if the field
# leads to a name. Otherwise the line may be a wrapped comment, unless it follows a count or four
# more like it (see msp.c). An MSTYPE line needs the header above it, so no cut is made there.
_PEAK = r"[ \t]*\(? *[\d.]+[ \t,;:]+[\d.].*\n"
_BLANK = r"[ \t]*\n"
_LEADS_TO = r"(?=(?:[a-z].*\n){0,100}?(?:%s)[ \t]*:)"
_ENDS = (
    rf"(?:{_PEAK}|[ \t]*num ?peaks *: *0{_BLANK})(?:{_BLANK})+",
    _PEAK + _LEADS_TO % "(?:compound[ _]?)?name",
    rf"(?:num ?peaks *:.*\n(?:{_PEAK}){{1,4}}|(?:{_PEAK}){{5}})"
    + _LEADS_TO % "num ?peaks|precursor_?mz",
)
BOUNDARY = rf"^(?:{'|'.join(_ENDS)})(?!mstype)(?=[a-z][^:\n]*:)"
# A program that feeds records one at a time ends each with a blank line, and waits.
_LIVE_BOUNDARY = BOUNDARY + r"|^[ \t]*(?:\(? *[\d.]+[ \t,;:]+[\d.].*|num ?peaks *: *0)\n[ \t]*\n\Z"


def _parse(text: bytes, at_end: bool, out: Any) -> int:
    return int(lib.mm_parse_msp(text, len(text), at_end, out))


def resembles(head: FileStart) -> bool | None:
    if re.search(rb"(?im)^(?:[ \t]*(?:compound[ _]?)?name|precursor_?mz)[ \t]*:", head.text):
        return head.has_peak or head.is_all or None
    return False


def read(reading: Reading) -> Iterator[Batch]:
    is_fed = reading.source.is_live and reading.options.answers_at_once
    boundary = last_match(_LIVE_BOUNDARY if is_fed else BOUNDARY)
    return parse_chunks(reading, _parse, record_chunks(reading, boundary))
