"""Undoing the compression of a whole file. Each library is loaded only when it is needed."""

import sys
from importlib import import_module
from typing import Any


def zstd() -> Any:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def decompressed(stream: Any, head: bytes) -> tuple[Any, tuple[type[Exception], ...]]:
    """A file that undoes the stream's compression, or None, and the errors that it raises."""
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
