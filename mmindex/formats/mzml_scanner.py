"""Running the C scanner over the spectra of an mzML file, a stretch at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex.buffers import allocate
from mmindex.formats.reading import ReadSettings
from mmindex.formats.source import Source
from mmindex.native import Array, ffi, lib, pointer, struct_dtype
from mmindex.spectra import limits, peaks
from mmindex.spectra.batch import Batch
from mmindex.spectra.rows import pack_charges, unknown_rows

SCAN, ARRAY = struct_dtype("mm_run_scan"), struct_dtype("mm_array")
SECONDS = {
    "UO:0000031": 60,
    "MS:1000038": 60,
    "minute": 60,
    "UO:0000028": 0.001,
    "UO:0000032": 3600,
}

_STRETCH_BYTES = 1 << 20
_LEAST_SPECTRUM_BYTES = 80
_START, _END = b"<spectrum ", b"</spectrum>"
_MAY_HIDE_TAGS = re.compile(rb"<!(?!--[^<]*?-->)|<\?(?![^<]*?\?>)").search


class Scanned(NamedTuple):
    batch: Batch
    passed: list[int]  # scans that were not wanted, by MS level
    lines: int


def stretches(source: Source) -> Iterator[tuple[bytes, bool]]:
    """The file in pieces, and whether each seems to be nothing but whole spectra."""
    held, has_started = b"", False
    while data := source.read(max(_STRETCH_BYTES, len(held))):
        if not has_started:
            head, start, data = (held + data).partition(_START)
            cut = len(head) if start else max(len(head) - len(_START), 0)
            if cut:
                yield head[:cut], False
            held, has_started = head[cut:] + start, bool(start)
        if (end := data.rfind(_END)) >= 0:
            end += len(_END)
            yield b"".join([held, memoryview(data)[:end]]), True
            held, data = b"", data[end:]
        held += data
        if len(held) > limits.MAX_ARRAY_BYTES or (source.is_live and held.endswith(_END)):
            yield held, False
            held, has_started = b"", False
    if held:
        yield held, False


def may_hide_tags(text: bytes) -> bool:
    """Whether what follows could lie in a comment, or depend on a DOCTYPE."""
    return bool(_MAY_HIDE_TAGS(text))


def _inflated(data: Array, arrays: Array, counts: Array) -> Array | None:
    """All the arrays' bytes in turn. Their places are changed to suit."""
    from deflate import DeflateError, zlib_decompress

    sizes, view = np.repeat(counts, 2) * arrays["width"], data.data
    if sizes.sum() > limits.MAX_RECORD_BYTES:
        return None
    try:
        parts = [
            zlib_decompress(view[start : start + size], room or 1)
            if is_zlib and size
            else view[start : start + size]
            for (start, size, _, is_zlib), room in zip(arrays.tolist(), sizes.tolist())
        ]
    except (DeflateError, ValueError):
        return None
    ends = peaks.offsets_of([*map(len, parts)])
    arrays["start"], arrays["size"] = ends[:-1], np.diff(ends)
    return np.frombuffer(b"".join(parts), np.uint8)


def _rows(scans: Array, values: list[str]) -> Array:
    rows = unknown_rows(len(scans))
    masses = np.fromiter(map(float, values[:-1:3]), float, len(rows))
    rows["precursor_mz"] = np.where(masses <= limits.MAX_MZ, masses, np.nan)
    rows["retention_time"] = [
        round(time * SECONDS[unit], 9) if unit in SECONDS else time
        for time, unit in zip(map(float, values[1::3]), values[2::3])
    ]
    for name in ("charge", "polarity", "ms_level"):
        rows[name] = scans[name]
    possible = np.where(scans["charge"], 0, scans["possible_charges"])
    for bits in set(possible.tolist()) - {0}:
        own, charges = possible == bits, tuple(z for z in range(32) if bits >> z & 1)
        rows["charge"][own], rows["more_charges"][own] = pack_charges(charges)
    rows["charge"][rows["polarity"] < 0] *= -1
    return rows


def scan(options: ReadSettings, text: bytes) -> Scanned | None:
    """None leaves the stretch to lxml."""
    levels = range(2, 100) if options.ms_level is None else options.ms_level
    is_wanted = bytes(level in levels for level in range(100))
    room, out = len(text) // _LEAST_SPECTRUM_BYTES + 1, ffi.new("mm_scanned *")
    scans, arrays = np.empty(room, SCAN), np.empty(2 * room, ARRAY)
    size = len(text) + 8  # one reused buffer, since malloc would give its pages back each time
    data, values, fields = np.split(allocate(4 * size), [size, 2 * size])
    buffers = map(pointer, (scans, arrays, fields, data, values))
    out.scans, out.arrays, out.text, out.bytes, out.values = buffers
    out.scan_room = room
    if lib.mm_scan_mzml(text, len(text), is_wanted, not options.centroid, out):
        return None
    scans, arrays = scans[: out.scan_count], arrays[: 2 * out.scan_count]
    plain = _inflated(data, arrays, scans["peaks"]) if arrays["is_zlib"].any() else data
    if plain is None or (arrays["size"] != np.repeat(scans["peaks"], 2) * arrays["width"]).any():
        return None
    offsets = peaks.offsets_of(scans["peaks"])
    mz, intensity = np.empty(offsets[-1], np.float32), np.empty(offsets[-1], np.float32)
    stored = pointer(scans), pointer(arrays), len(scans), pointer(plain)
    if lib.mm_unpack_arrays(*stored, pointer(mz), pointer(intensity)):
        return None
    peaks.sort_peaks(offsets, mz, intensity)
    rows = _rows(scans, values[: out.value_count].tobytes().decode().split("\0"))
    texts = np.append(0, scans["text_end"]), fields[: out.text_count].copy()
    return Scanned(Batch(offsets, mz, intensity, rows, *texts), list(out.passed), out.lines)
