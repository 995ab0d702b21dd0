"""Writing spectra as MGF, MSP or JSON Lines, so that they read back the same."""

import functools
import json
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats import field_values
from mmindex.formats.records import Fields
from mmindex.native import Array, ffi, lib, pointer
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import field_pairs, plain_key
from mmindex.spectra.spectrum import Spectrum

# What is known is written once, under one key. These are the keys that would state it again.
_STATED_KEYS = {
    **dict.fromkeys(field_values.PRECURSOR_KEYS, "precursor_mz"),
    **dict.fromkeys(field_values.CHARGE_KEYS, "charge"),
    **dict.fromkeys(field_values.POLARITY_KEYS, "polarity"),
    **dict.fromkeys((*field_values.SECOND_KEYS, *field_values.MINUTE_KEYS), "retention_time"),
    "mslevel": "ms_level",
}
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


def _fields(spectrum: Spectrum, is_mgf: bool) -> Fields:
    """What is known, under the format's own keys, then every other field."""
    pairs, mz, time = field_pairs(spectrum._text), spectrum.precursor_mz, spectrum.retention_time
    precursor = "" if mz is None else repr(mz)
    height = next((value.split()[1:2] for key, value in pairs if key.lower() == "pepmass"), [])
    if precursor and is_mgf and height and re.fullmatch(r"[\d.]+(?:[eE][-+]?\d+)?", height[0]):
        precursor += f" {height.pop()}"
    lead_key, lead = ("title", spectrum.title) if is_mgf else ("name", spectrum.name or "")
    polarity = spectrum.polarity
    stated = (
        ("PEPMASS" if is_mgf else "PrecursorMZ", precursor),
        ("CHARGE", _charge_text(spectrum.charges, polarity == "negative")),
        ("RTINSECONDS", "" if time is None else repr(time)),
        ("IONMODE", polarity or ""),
        ("MSLEVEL", str(spectrum.ms_level or "")),
        ("precursor_intensity", "" if not height or height[0][-1] in "+-" else height[0]),
    )
    fields = [] if lead is None else [("TITLE" if is_mgf else "Name", lead)]
    fields += [field for field in stated if field[1]]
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


def _mgf(batch: Batch, first_sid: int) -> Iterator[bytes]:
    for spectrum, peaks in zip(batch, _peak_texts(batch.offsets, batch.mz, batch.intensity, b"\n")):
        yield b"BEGIN IONS\n%s%sEND IONS\n\n" % (_lines(_fields(spectrum, True), "="), peaks)


def _msp(batch: Batch, first_sid: int) -> Iterator[bytes]:
    for spectrum, peaks in zip(batch, _peak_texts(batch.offsets, batch.mz, batch.intensity, b"\n")):
        yield b"%sNum Peaks: %d\n%s\n" % (
            _lines(_fields(spectrum, False), ": "),
            len(spectrum),
            peaks,
        )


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
    if format not in WRITERS:
        raise UsageError(f"unknown format {format!r}; choose from {', '.join(WRITERS)}")


def as_text(batch: Batch, format: str, first_sid: int = 0) -> bytes:
    return b"".join(WRITERS[format](batch, first_sid))
