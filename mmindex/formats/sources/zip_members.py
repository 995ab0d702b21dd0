"""Opening a member of a zip archive so that no read unpacks more than it asks for.

`zipfile` does so only for deflate. With any other method, a few bytes can become gigabytes at once.
"""

import bz2
import contextlib
import copy
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from mmindex.formats.sources.compression import zstd

_ZIP_ZSTANDARD = 93
_LEAST_DICTIONARY_BYTES = 4096


class _Checked:
    """An unpacked stream, held to the size and the checksum that the archive states."""

    def __init__(self, stream: Any, member: zipfile.ZipInfo) -> None:
        self._stream, self._member = stream, member
        self._left, self._checksum = member.file_size, 0

    def seekable(self) -> bool:
        return True  # which to a Source means that a read never waits

    def read(self, size: int) -> bytes:
        data: bytes = self._stream.read(min(size, self._left))
        if size and self._left and not data:
            raise EOFError
        self._left -= len(data)
        self._checksum = zlib.crc32(data, self._checksum)
        if not self._left and self._checksum != self._member.CRC:
            raise zipfile.BadZipFile("the checksum is wrong")
        return data


def _lzma_file(packed: IO[bytes], size: int) -> lzma.LZMAFile:
    """The header has a version, a length, a byte of three settings and the dictionary's size."""
    header = packed.read(9)
    if len(header) < 9 or header[2:4] != b"\5\0":
        raise zipfile.BadZipFile("the LZMA header is damaged")
    dictionary = min(int.from_bytes(header[5:], "little"), size)
    settings = {
        "id": lzma.FILTER_LZMA1,
        "lc": header[4] % 9,
        "lp": header[4] // 9 % 5,
        "pb": header[4] // 45,
        "dict_size": max(dictionary, _LEAST_DICTIONARY_BYTES),
    }
    return lzma.LZMAFile(packed, format=lzma.FORMAT_RAW, filters=[settings])


def errors_of(member: zipfile.ZipInfo) -> tuple[type[Exception], ...]:
    """Those that its method raises, besides the errors of `zipfile`, zlib and lzma."""
    return (zstd().ZstdError,) if member.compress_type == _ZIP_ZSTANDARD else ()


@contextlib.contextmanager
def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Any]:
    unpackers: dict[int, Callable[[IO[bytes]], Any]] = {
        zipfile.ZIP_BZIP2: bz2.BZ2File,
        zipfile.ZIP_LZMA: lambda packed: _lzma_file(packed, member.file_size),
        _ZIP_ZSTANDARD: lambda packed: zstd().ZstdFile(packed),
    }
    unpacker = unpackers.get(member.compress_type)
    if unpacker is None:
        with archive.open(member) as opened:
            yield opened
        return
    stored: Any = copy.copy(member)  # described so, `zipfile` hands over the packed bytes
    stored.compress_type = zipfile.ZIP_STORED
    stored.file_size, stored.CRC = member.compress_size, None
    with archive.open(stored) as packed, unpacker(packed) as unpacked:
        yield _Checked(unpacked, member)
