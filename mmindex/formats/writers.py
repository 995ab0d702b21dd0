"""Writing spectra as MGF, MSP or JSON Lines, so that they read back the same."""

import functools
import json
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.fields import values
from mmindex.formats.text.records import Fields
from mmindex.native import Array, ffi, lib, pointer
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS, field_pairs, find_fields, plain_key
from mmindex.spectra.spectrum import Spectrum, packed_fields

# What is known is written once, under one key. These are the keys that would state it again.
_STATED_KEYS = {
    **dict.fromkeys(values.PRECURSOR_KEYS, "precursor_mz"),
    **dict.fromkeys(values.CHARGE_KEYS, "charge"),
    **dict.fromkeys(values.POLARITY_KEYS, "polarity"),
    **dict.fromkeys((*values.SECOND_KEYS, *values.MINUTE_KEYS), "retention_time"),
    "mslevel": "ms_level",
}
_IS_NUMBER = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?").fullmatch
_LINE_ENDS = bytes.maketrans(b"\n\r\0", b"  \n")


def _peak_texts(offsets: Array, first: Array, second: Array | None, after: bytes) -> list[bytes]:
    out = np.empty(len(first) * 2 * lib.MM_DECIMAL_BYTES, np.uint8)
    ends = np.zeros(len(offsets), np.int64)
    columns = pointer(first), ffi.NULL if second is None else pointer(second)
    marks = ord(" "), after[0]
    lib.mm_format_peaks(
        pointer(offsets), len(ends) - 1, *columns, *marks, pointer(out), pointer(ends[1:])
    )
    text = out[: ends[-1]].tobytes()
    return [text[start:stop] for start, stop in pairwise(ends.tolist())]


def _height(pairs: Fields) -> str:
    """The precursor's, which MGF puts after its m/z."""
    for key, value in pairs:
        if key.lower() == "pepmass":
            return "".join(value.split()[1:2])
    return ""


def _known(spectrum: Spectrum, height: str, is_mgf: bool) -> Fields:
    mz, time, polarity = spectrum.precursor_mz, spectrum.retention_time, spectrum.polarity
    fields = []
    if mz is not None:
        is_joined = is_mgf and height and _IS_NUMBER(height)
        precursor, height = (f"{mz!r} {height}", "") if is_joined else (repr(mz), height)
        fields.append(("PEPMASS" if is_mgf else "PrecursorMZ", precursor))
    if charges := _charge_text(spectrum.charges, polarity == "negative"):
        fields.append(("CHARGE", charges))
    if time is not None:
        fields.append(("RTINSECONDS", repr(time)))
    if polarity:
        fields.append(("IONMODE", polarity))
    if level := spectrum.ms_level:
        fields.append(("MSLEVEL", str(level)))
    if height and height[-1] not in "+-":
        fields.append(("precursor_intensity", height))
    return fields


def _fields(spectrum: Spectrum, lead: str | None, is_mgf: bool) -> Fields:
    """The title or name, and what is known, under the format's own keys. Then every other field."""
    pairs, lead_key = field_pairs(packed_fields(spectrum)), "title" if is_mgf else "name"
    fields = [("TITLE" if is_mgf else "Name", lead or "")] if lead is not None or not is_mgf else []
    fields += _known(spectrum, _height(pairs), is_mgf)
    for key, value in pairs:
        plain = plain_key(key)
        if not value:  # mzML's terms without one restate what is known, but for the activation
            fields += [("activation", key)] if "dissociation" in key else []
        elif plain in _STATED_KEYS:  # what was not understood stays, where no reader trips on it
            if getattr(spectrum, _STATED_KEYS[plain]) is None:
                fields.append((f"unread_{key}", value))
        elif plain == "numpeaks" or (plain == lead_key and value != (lead or "")):
            fields.append((f"other_{key}", value))
        elif plain != lead_key:
            fields.append((key, value))
    return fields


@functools.lru_cache(256)
def _charge_text(charges: tuple[int, ...], is_negative: bool) -> str:
    return " and ".join(f"{abs(z)}{'-' if z < 0 or is_negative else '+'}" for z in charges)


@functools.lru_cache(4096)
def _safe_key(key: str) -> str:
    """It cannot end early, or pass for a peak or a comment."""
    if key.isidentifier() and key.isascii() and key.lower() not in ("nan", "inf", "infinity"):
        return key
    return re.sub(r"(?i)[=:\x00-\x1f]|^(?![a-z])|^(?=(?:nan|inf|infinity)\b)", "_", key)


def _lines(fields: Fields, mark: str) -> bytes:
    """No value can end its line early. None holds a zero, so that stands for the lines' ends."""
    text = "".join([f"{_safe_key(key)}{mark}{value}\0" for key, value in fields])
    return text.encode().translate(_LINE_ENDS)


def _records(batch: Batch, is_mgf: bool) -> Iterator[tuple[Spectrum, bytes, bytes]]:
    """Each spectrum with the lines of its fields, and those of its peaks."""
    ends, mark = batch.text_offsets, "=" if is_mgf else ": "
    leads = find_fields(batch.text, ends[:-1], ends[1:], TITLE_KEYS if is_mgf else NAME_KEYS)
    peaks = _peak_texts(batch.offsets, batch.mz, batch.intensity, b"\n")
    for spectrum, lead, own in zip(batch, leads.tolist(), peaks):
        yield spectrum, _lines(_fields(spectrum, lead, is_mgf), mark), own


def _mgf(batch: Batch, first_sid: int) -> Iterator[bytes]:
    for _, fields, peaks in _records(batch, True):
        yield b"BEGIN IONS\n%s%sEND IONS\n\n" % (fields, peaks)


def _msp(batch: Batch, first_sid: int) -> Iterator[bytes]:
    for spectrum, fields, peaks in _records(batch, False):
        yield b"%sNum Peaks: %d\n%s\n" % (fields, len(spectrum), peaks)


def _jsonl(batch: Batch, first_sid: int) -> Iterator[bytes]:
    keys = (
        "title",
        "precursor_mz",
        "charge",
        "polarity",
        "retention_time",
        "ms_level",
        "source",
        "position",
        "metadata",
    )
    columns = [
        _peak_texts(batch.offsets, column, None, b",") for column in (batch.mz, batch.intensity)
    ]
    for sid, (spectrum, mz, intensity) in enumerate(zip(batch, *columns), first_sid):
        known = {"sid": sid, **{key: getattr(spectrum, key) for key in keys}}
        head = json.dumps(known, separators=(",", ":")).encode()
        yield b'%s,"mz":[%s],"intensity":[%s]}\n' % (head[:-1], mz[:-1], intensity[:-1])


WRITERS = {"mgf": _mgf, "msp": _msp, "jsonl": _jsonl}


def check_format(format: str) -> None:
    if str(format) not in WRITERS:
        raise UsageError(f"unknown format {format!r}; choose from {', '.join(WRITERS)}")


def as_text(batch: Batch, format: str, first_sid: int = 0) -> bytes:
    return b"".join(WRITERS[format](batch, first_sid))
