"""Pipes that carry large results."""

import contextlib
import fcntl
from typing import BinaryIO

_BYTES = 1 << 18  # more gains little, and all of a user's pipes share one allowance


def widen(stream: BinaryIO) -> None:
    """If this is a pipe, let it hold more, so that its two ends wait for each other less often."""
    with contextlib.suppress(AttributeError, OSError):
        if fcntl.fcntl(stream, fcntl.F_GETPIPE_SZ) < _BYTES:
            fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, _BYTES)
