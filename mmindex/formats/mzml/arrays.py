"""The numbers of an mzML array, by the terms that say how they are packed."""

from collections.abc import Set

import numpy as np

from mmindex.formats.fields.values import number
from mmindex.formats.mzml import xml_runs
from mmindex.formats.sources.source import zstd
from mmindex.formats.text.records import Damaged
from mmindex.native import Array, ffi, lib, pointer
from mmindex.spectra.limits import HUGE_ARRAY, MAX_ARRAY_BYTES, MAX_PEAKS, TOO_MANY_PEAKS

_TYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746", "MS:1003783"), lib.MM_NUMPRESS_LINEAR),
    **dict.fromkeys(("MS:1002313", "MS:1002747", "MS:1003784"), lib.MM_NUMPRESS_INTEGER),
    **dict.fromkeys(("MS:1002314", "MS:1002748", "MS:1003785"), lib.MM_NUMPRESS_LOGGED),
}
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748"}
_ZSTD = {f"MS:{number}" for number in range(1003780, 1003786)}
_SHUFFLED, _DICTIONARY = "MS:1003781", "MS:1003782"
_UNSUPPORTED = {f"MS:{number}" for number in (1003088, 1003089, 1003090, 1003826)}
_UNDECODABLE = "an array that cannot be decoded"


def decode_numpress(method: int, data: bytes) -> Array:
    values = np.empty(min(2 * len(data), MAX_PEAKS))
    count = ffi.new("size_t *", len(values))
    status = lib.mm_decode_numpress(method, data, len(data), pointer(values), count)
    if status != lib.MM_OK:
        raise Damaged(TOO_MANY_PEAKS if status == lib.MM_FULL else _UNDECODABLE)
    return values[: count[0]]


def _unpacked(data: bytes) -> bytes:
    try:
        unpacker = zstd().ZstdDecompressor()
        unpacked: bytes = unpacker.decompress(data, MAX_ARRAY_BYTES + 1)
    except zstd().ZstdError:
        raise Damaged(_UNDECODABLE) from None
    if not unpacker.eof or len(unpacked) > MAX_ARRAY_BYTES:
        raise Damaged(HUGE_ARRAY if len(unpacked) > MAX_ARRAY_BYTES else _UNDECODABLE)
    return unpacked


def _unshuffled(data: bytes, dtype: str) -> Array:
    """Numbers that are stored as all their first bytes, then all their second, and so on."""
    shape = np.dtype(dtype).itemsize, len(xml_runs.numbers(data, dtype))
    return np.frombuffer(np.frombuffer(data, np.uint8).reshape(shape).T.tobytes(), dtype)


def _looked_up(data: bytes, dtype: str, length: str | None) -> Array:
    """Where the indices start, the number of distinct values, those values, and the indices.

    Writers differ on how wide the indices of exactly 256 or 65,536 values are. The length tells.
    """
    start, count = (int.from_bytes(data[at : at + 8], "little") for at in (0, 8))
    values = _unshuffled(data[16:start], dtype)
    usual = 1 if count <= 1 << 8 else 2 if count <= 1 << 16 else 4
    declared = number((length or "").encode())
    width = next((one for one in (1, 2, 4, 8) if one * declared == len(data) - start), usual)
    indices = _unshuffled(data[start:], f"<u{width}")
    if len(values) != count or (indices >= count).any():
        raise Damaged(_UNDECODABLE)
    return np.asarray(values[indices])


def values_of(text: str | None, terms: Set[str], length: str | None = None) -> Array:
    """`length` is the number of values that the file declares."""
    if terms & _UNSUPPORTED:
        raise Damaged("an array packed by another method than zlib, Zstandard or Numpress")
    data = xml_runs.decode(text, bool(terms & _ZLIB))
    data = _unpacked(data) if data and terms & _ZSTD else data
    if not data:
        return np.empty(0)
    if numpress := terms & _NUMPRESS.keys():
        return decode_numpress(_NUMPRESS[min(numpress)], data)
    if not (types := terms & _TYPES.keys()):
        raise Damaged("an array that does not state its type")
    if _DICTIONARY in terms:
        return _looked_up(data, _TYPES[min(types)], length)
    return (_unshuffled if _SHUFFLED in terms else xml_runs.numbers)(data, _TYPES[min(types)])
