"""Zip archives, read like a folder of spectra, or for their one file."""

import bz2
import contextlib
import copy
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from mmindex import files
from mmindex.errors import InputError, cause
from mmindex.formats.foreign import WORKBOOK
from mmindex.formats.sources.source import Source, zstd
from mmindex.spectra.batch import Origin

_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_IS_NOTICE = re.compile(r"(?i)(?:^|/)(?:readme|licen[cs]e)(?:\.(?:txt|md))?$").search
_MOST_LISTED = 10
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


def _errors_of(member: zipfile.ZipInfo) -> tuple[type[Exception], ...]:
    """Those that its method raises, besides the errors of `zipfile`, zlib and lzma."""
    return (zstd().ZstdError,) if member.compress_type == _ZIP_ZSTANDARD else ()


@contextlib.contextmanager
def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Any]:
    """No read unpacks more than it asks for.

    `zipfile` ensures that only for deflate. With other methods, a few bytes can become gigabytes.
    """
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


@contextlib.contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    """The list of members is at the end, so a pipe is copied to a temporary file first."""
    if source.descriptor is not None:
        with open(source.descriptor, "rb", closefd=False) as file:
            yield file
        return
    with tempfile.TemporaryFile() as spooled:
        with files.writing("a temporary file"):
            spooled.writelines(iter(source.read, b""))
        yield spooled


def _is_hidden(name: str) -> bool:
    return any(map(files.is_hidden, name.split("/")))


def _archive(source: Source, file: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (*_ERRORS, OSError, ValueError, NotImplementedError):
        raise source.error("its end", "the zip archive is cut short or damaged") from None


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """In order of name, without the hidden ones."""
    for member in archive.infolist():
        # Some Windows programs write backslashes, which `zipfile` mends only on Windows.
        member.filename = member.filename.replace("\\", "/")
    ordered = sorted(archive.infolist(), key=lambda one: one.filename.split("/"))
    return [one for one in ordered if not (one.filename.endswith("/") or _is_hidden(one.filename))]


@contextlib.contextmanager
def _opened(source: Source, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Source]:
    """It has the archive's fingerprint, and is named archive/member."""
    name = f"{source.name}/{member.filename}"
    with contextlib.ExitStack() as stack:
        try:
            opened = stack.enter_context(_open_member(archive, member))
        except (*_ERRORS, EOFError, OSError, RuntimeError, ValueError) as error:
            why = "it needs a password" if member.flag_bits & 1 else cause(error)
            raise source.error(member.filename, f"cannot unpack: {why}") from None
        inner = Source(opened, name, is_own=False, errors=_ERRORS + _errors_of(member))
        inner.origin = Origin(name, source.origin.fingerprint)
        yield inner


def members(source: Source) -> Iterator[Source]:
    """Each file of the archive, in order of name."""
    with _seekable(source) as file:
        archive = _archive(source, file)
        if _is_workbook(archive):
            raise source.unknown("byte 0", WORKBOOK)
        for member in _files(archive):
            with _opened(source, archive, member) as inner:
                yield inner
            source.progress += member.compress_size


@contextlib.contextmanager
def only_member(source: Source) -> Iterator[Source]:
    """The one file of an archive, a README or a licence aside. A workbook stays as it is."""
    with _seekable(source) as file:
        archive = _archive(source, file)
        if _is_workbook(archive):
            file.seek(0)
            yield Source(file, source.name, is_own=False)
            return
        found = _files(archive)
        found = [one for one in found if not _IS_NOTICE(one.filename)] or found
        if not found:
            raise InputError(f"{source.name}: the zip archive has no files")
        if len(found) > 1:
            names = [repr(one.filename) for one in found[:_MOST_LISTED]]
            if len(found) > _MOST_LISTED:
                names.append("...")
            raise InputError(
                f"{source.name}: the zip archive has {len(found):,} files, where one is needed: "
                f"{', '.join(names)}; unpack the one that you mean"
            )
        with _opened(source, archive, found[0]) as inner:
            yield inner
