"""Opening files, and reading, writing and cutting them by position."""

import os
import sys
from collections.abc import Callable
from io import FileIO

__all__ = [
    "NOT_THROUGH_LINKS_OR_PIPES",
    "cut_if_possible",
    "hold_for_map",
    "open_descriptor",
    "open_to_read",
    "read_at",
    "read_into",
    "write_at",
]


if sys.platform == "win32":
    from mmindex.system.windows.descriptors import (
        NOT_THROUGH_LINKS_OR_PIPES,
        cut_if_possible,
        hold_for_map,
        open_descriptor,
        read_at,
        read_into,
        write_at,
    )
else:
    NOT_THROUGH_LINKS_OR_PIPES = os.O_NOFOLLOW | os.O_NONBLOCK
    _MOST_BYTES = 1 << 30  # macOS refuses a call of 2 GiB, where Linux does a part of it

    def open_descriptor(path: str | os.PathLike[str], flags: int, mode: int = 0o666) -> int:
        """As `os.open`. The file is binary, and may be renamed or removed while it is open."""
        return os.open(path, flags, mode)

    def read_at(descriptor: int, size: int, offset: int) -> bytes:
        """Like the next two, it leaves the file's position alone, so threads can share the file."""
        return os.pread(descriptor, size, offset)

    def read_into(descriptor: int, buffer: memoryview, offset: int) -> int:
        """Fill the start of a buffer of bytes. Returns how many, which is 0 at the file's end."""
        return os.preadv(descriptor, [buffer[:_MOST_BYTES]], offset)

    def write_at(descriptor: int, data: memoryview, offset: int) -> int:
        """Write the start of some bytes, and return how many."""
        return os.pwrite(descriptor, data[:_MOST_BYTES], offset)

    def cut_if_possible(descriptor: int, size: int) -> None:
        """Drop the bytes after `size`. They stay where a mapped file cannot be cut."""
        os.ftruncate(descriptor, size)

    def hold_for_map(descriptor: int) -> Callable[[], object]:
        """Make a map of the file known to `names.is_held`, until the result is called."""
        return lambda: None


def open_to_read(path: str | os.PathLike[str]) -> FileIO:
    """An unbuffered file that does not keep others from renaming or removing it."""
    return FileIO(path, opener=open_descriptor)
