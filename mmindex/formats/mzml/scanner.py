"""Running the C scanner over the spectra of an mzML file, a stretch at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex.formats.current_file import ReadSettings
from mmindex.formats.fields import isolation
from mmindex.formats.sources.source import Source
from mmindex.native import Array, ffi, lib, pointer, struct_dtype
from mmindex.spectra import limits, peaks
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import pack_fields
from mmindex.spectra.rows import pack_charges, unknown_rows
from mmindex.system.buffers import allocate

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
    wide: int  # scans whose isolation window leaves them with no precursor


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
    masses = np.fromiter(map(float, values[0::4]), float, len(rows))
    rows["precursor_mz"] = np.where(masses <= limits.MAX_MZ, masses, np.nan)
    rows["retention_time"] = [
        round(time * SECONDS[unit], 9) if unit in SECONDS else time
        for time, unit in zip(map(float, values[1::4]), values[2::4])
    ]
    for name in ("charge", "polarity", "ms_level"):
        rows[name] = scans[name]
    possible = np.where(scans["charge"], 0, scans["possible_charges"])
    for bits in set(possible.tolist()) - {0}:
        own, charges = possible == bits, tuple(z for z in range(32) if bits >> z & 1)
        rows["charge"][own], rows["more_charges"][own] = pack_charges(charges)
    rows["charge"][rows["polarity"] < 0] *= -1
    return rows


def _wide_windows(values: list[str]) -> dict[int, float]:
    """The widths of the windows that leave scans with no precursor, by the number of the scan."""
    widths = {}
    for at, window in enumerate(values[3::4]):
        if window:
            mass, target, lower, upper = map(float, [values[4 * at], *window.split()])
            width = isolation.width_of(mass, lower, upper)
            if width >= isolation.WIDE_DA and not isolation.is_real_ion(mass, target):
                widths[at] = width
    return widths


def _with_widths(offsets: Array, text: Array, widths: dict[int, float]) -> tuple[Array, Array]:
    """The scans' fields, with the width of each wide window after them."""
    added = [pack_fields([isolation.wide_field(width)]) for width in widths.values()]
    sizes = np.zeros(len(offsets), np.int64)
    sizes[1:][list(widths)] = [*map(len, added)]
    text = np.insert(text, np.repeat(offsets, sizes), np.frombuffer(b"".join(added), np.uint8))
    return offsets + np.cumsum(sizes), text


def scan(options: ReadSettings, text: bytes) -> Scanned | None:
    """None leaves the stretch to lxml."""
    levels = range(2, 100) if options.ms_level is None else options.ms_level
    is_wanted = bytes(level in levels for level in range(100))
    room, out = len(text) // _LEAST_SPECTRUM_BYTES + 1, ffi.new("mm_scanned *")
    scans, arrays = np.empty(room, SCAN), np.empty(2 * room, ARRAY)
    size = len(text) + 8  # one reused buffer, since malloc would give its pages back each time
    data, values, fields = np.split(allocate(4 * size), [size, 2 * size])
    out.scans, out.arrays = pointer(scans), pointer(arrays)
    for buffer, array in ((out.text, fields), (out.bytes, data), (out.values, values)):
        buffer.data, buffer.room = pointer(array), len(array)
    out.scan_room = room
    if lib.mm_scan_mzml(text, len(text), is_wanted, not options.centroid, out):
        return None
    scans, arrays = scans[: out.scan_count], arrays[: 2 * out.scan_count]
    plain = _inflated(data, arrays, scans["peaks"]) if arrays["is_zlib"].any() else data
    if plain is None or (arrays["size"] != np.repeat(scans["peaks"], 2) * arrays["width"]).any():
        return None
    offsets = peaks.offsets_of(scans["peaks"])
    mz, intensity = np.empty(offsets[-1], np.float32), np.empty(offsets[-1], np.float32)
    stored = pointer(scans), pointer(arrays), len(scans), pointer(plain), len(plain)
    if lib.mm_unpack_arrays(*stored, pointer(mz), pointer(intensity), len(mz)):
        return None
    peaks.sort_peaks(offsets, mz, intensity)
    stated = values[: out.values.count].tobytes().decode().split("\0")[:-1]
    rows, widths = _rows(scans, stated), _wide_windows(stated)
    texts = np.append(0, scans["text_end"]), fields[: out.text.count].copy()
    if widths:
        texts = _with_widths(*texts, widths)
        for name, unknown in (("precursor_mz", np.nan), ("charge", 0), ("more_charges", 0)):
            rows[name][list(widths)] = unknown
    batch = Batch(offsets, mz, intensity, rows, *texts)
    return Scanned(batch, list(out.passed), out.lines, len(widths))
