"""Files of arrays that are used in place: the peptide index, and the saved tables of submass.

Such a file has a header, and then arrays that each start at a multiple of 64 bytes. What describes
the arrays, and how they are checked, belongs to each kind of file.
"""

import os
from typing import BinaryIO

from mmindex.index.layout import aligned, raw
from mmindex.native import Array
from mmindex.system import descriptors, paging


def next_start(start: int, array: Array) -> int:
    """Where the array after this one starts."""
    return aligned(start + array.nbytes)


class ArrayWriter:
    """Writes the header at once. Its length must be a multiple of 64 bytes."""

    def __init__(self, out: BinaryIO, header: bytes) -> None:
        out.write(header)
        self._out = out
        self._end = len(header)

    def append(self, array: Array) -> int:
        """Write an array and its padding, and return where it starts."""
        start = self._end
        self._end = next_start(start, array)
        self._out.write(raw(array))
        self._out.write(bytes(self._end - start - array.nbytes))
        return start


def mapped(path: str) -> Array:
    """The bytes of the whole file. No descriptor stays open."""
    with descriptors.open_to_read(path) as file:
        return paging.map_file(file.fileno(), os.fstat(file.fileno()).st_size)
