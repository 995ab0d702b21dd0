"""The standard streams, and pipes that carry large results."""

import contextlib
import io
import sys
from typing import BinaryIO

__all__ = ["CLOSED_STATUS", "prepare_standard_streams", "widen"]


if sys.platform == "win32":
    from mmindex.system.windows.pipes import prepare_standard_streams, widen
else:
    import fcntl

    _BYTES = 1 << 18  # more gains little, and all of a user's pipes share one allowance

    def widen(stream: BinaryIO) -> None:
        """If this is a pipe, let it hold more, so that its ends wait for each other less."""
        if sys.platform == "linux":
            with contextlib.suppress(AttributeError, OSError):
                if fcntl.fcntl(stream, fcntl.F_GETPIPE_SZ) < _BYTES:
                    fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, _BYTES)

    def prepare_standard_streams() -> None:
        """A character that the locale lacks is spelt out, as it is on standard error."""
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")


CLOSED_STATUS = 141  # what a shell reports for a program that SIGPIPE ended
