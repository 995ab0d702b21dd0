"""Telling one file's content from another's without reading all of a large one."""

import os
import stat

from xxhash import xxh3_128

from mmindex.errors import InputError, cause
from mmindex.system.descriptors import read_at

_WINDOWS = 512
_WINDOW_BYTES = 1 << 16


def fingerprint(path: str) -> str | None:
    """A hash of the size and of 32 MiB spread evenly, or of all if the file is no larger.

    A pipe or an empty file has none.
    """
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode) or not status.st_size:
            return None
        size, hasher = status.st_size, xxh3_128()
        starts = range(0, size, _WINDOW_BYTES)
        last = size - _WINDOW_BYTES
        spread = (last * window // (_WINDOWS - 1) for window in range(_WINDOWS))
        with open(path, "rb", buffering=0) as file:
            for start in starts if len(starts) <= _WINDOWS else spread:
                hasher.update(read_at(file.fileno(), _WINDOW_BYTES, start))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot open: {cause(error)}") from None
    return f"{size}-{hasher.hexdigest()}"


def size_in(fingerprint: str) -> int | None:
    """The size of the file that a fingerprint was made of."""
    size = fingerprint.partition("-")[0]
    return int(size) if size.isdecimal() else None
