"""An input as a stream of bytes: a path, standard input or an open file, compressed or not."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import IO, Any

from mmindex.errors import InputError, cause
from mmindex.files import PathLike
from mmindex.formats.foreign import UnknownFormat
from mmindex.spectra.batch import Origin

Input = PathLike | IO[bytes] | IO[str]

CHUNK_BYTES = 4 << 20
_FIRST_BYTES = 1 << 16


def zstd() -> Any:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def _decompressed(stream: Any, head: bytes) -> tuple[Any, tuple[type[Exception], ...]]:
    """A file that undoes the stream's compression, or None, and the errors that it raises.

    Each library is loaded only when it is needed.
    """
    if head.startswith(b"\x1f\x8b\x08"):
        igzip, isal_zlib = map(import_module, ("isal.igzip", "isal.isal_zlib"))
        return igzip.IGzipFile(fileobj=stream, mode="rb"), (isal_zlib.error,)
    if head.startswith(b"BZh") and head[4:6] in (b"1A", b"\x17r"):
        import bz2

        return bz2.BZ2File(stream), ()
    if head.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(stream), (lzma.LZMAError,)
    if head.startswith((b"\x28\xb5\x2f\xfd", b"P*M\x18")):  # pzstd starts with a frame to skip
        return zstd().ZstdFile(stream), (zstd().ZstdError,)
    return None, ()


class _Stream:
    """Bytes that can be looked at before they are taken. A read returns what is ready."""

    def __init__(self, file: Any) -> None:
        self._read = getattr(file, "read1", file.read) if not _is_seekable(file) else file.read
        self.ahead = b""
        self.taken = 0

    def look_further(self) -> bool:
        more = self._fetch(_FIRST_BYTES)
        self.ahead += more
        return bool(more)

    def read(self, size: int) -> bytes:
        if self.ahead:
            data, self.ahead = self.ahead[:size], self.ahead[size:]
        else:
            data = self._fetch(size)
        self.taken += len(data)
        return data

    def readinto(self, buffer: memoryview) -> int:
        """isal's gzip reader calls this."""
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seekable(self) -> bool:
        return False

    def _fetch(self, size: int) -> bytes:
        data: bytes | str = self._read(size)
        return data.encode(errors="surrogateescape") if isinstance(data, str) else data


def _is_seekable(file: Any) -> bool:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return bool(file.seekable())
    return False


class Source:
    """An open input.

    Attributes:
        descriptor: of a regular file that is not compressed, which can be read at any offset.
        is_live: whether a read may wait for another program, which may itself wait for a result.
    """

    def __init__(
        self, file: Any, name: str, is_own: bool, errors: tuple[type[Exception], ...] = ()
    ) -> None:
        self.name = name
        self.origin = Origin(name)
        self.is_live = not _is_seekable(file)
        self.descriptor: int | None = None
        self.progress = 0  # for readers that use the descriptor
        self._errors: tuple[type[Exception], ...] = (OSError, UnicodeError, *errors)
        self._raw = self._stream = _Stream(file)
        with self._reading():
            while len(self._raw.ahead) < 6 and b"\n" not in self._raw.ahead:
                if not self._raw.look_further():
                    break
            inner, errors = _decompressed(self._raw, self._raw.ahead)
            self._errors += errors
            if inner is not None:
                inner.seekable = lambda: not self.is_live
                self._stream = _Stream(inner)
            elif is_own and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                self.descriptor = file.fileno()

    @property
    def bytes_read(self) -> int:
        """Of the file as it is stored."""
        return max(self._raw.taken, self.progress)

    @property
    def head(self) -> bytes:
        """The bytes that have been looked at and not yet read."""
        return self._stream.ahead

    @property
    def is_zip(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    def look_further(self) -> bool:
        """Lengthen `head`. Returns False at the end of the file."""
        with self._reading():
            return self._stream.look_further()

    def read(self, size: int = CHUNK_BYTES) -> bytes:
        """Up to `size` bytes, and none only at the end."""
        with self._reading():
            return self._stream.read(size)

    def error(self, place: str, why: str) -> InputError:
        return InputError(f"{self.name}: {place}: {why}")

    def unknown(self, place: str, why: str) -> UnknownFormat:
        """The error for a file that holds no spectra. In a folder, such a file is only noted."""
        return UnknownFormat(f"{self.name}: {place}: {why}")

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except EOFError:
            place = f"byte {self._raw.taken:,}"
            raise self.error(place, "the compressed stream is cut short") from None
        except self._errors as error:
            place = f"before byte {self._raw.taken:,}"
            raise self.error(place, f"cannot read: {cause(error)}") from None


def name_of(input: Input) -> str:
    if isinstance(input, str | os.PathLike):
        return "<stdin>" if input == "-" else os.fspath(input)
    name = getattr(input, "name", None)
    return name if isinstance(name, str) and name else "<stream>"


@contextlib.contextmanager
def open_source(input: Input) -> Iterator[Source]:
    """Open an input that is to be one file. A zip archive stands for the file in it."""
    with open_as_stored(input) as source:
        if not source.is_zip:
            yield source
            return
        from mmindex.formats.sources.archives import only_member

        with only_member(source) as member:
            yield member


@contextlib.contextmanager
def open_as_stored(input: Input) -> Iterator[Source]:
    """Open a path, or "-" for standard input. A file that is already open is left open.

    Compression is undone, but a zip archive stays an archive.
    """
    name = name_of(input)
    if not isinstance(input, str | os.PathLike):
        yield Source(input, name, is_own=False)
    elif input == "-":
        yield Source(sys.stdin.buffer if sys.stdin else io.BytesIO(), name, is_own=False)
    else:
        try:
            file = open(name, "rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise InputError(f"{name}: cannot open: {cause(error)}") from None
        with file:
            yield Source(file, name, is_own=True)
