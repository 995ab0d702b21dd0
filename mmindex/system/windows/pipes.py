"""The standard streams, made to behave as they do on other systems."""

import errno
import io
import os
import stat
import sys
from typing import Any, BinaryIO, TextIO

assert sys.platform == "win32"


class _Redirected(io.FileIO):
    """A standard stream that is no console."""

    def isatty(self) -> bool:
        """The C library takes NUL for a terminal."""
        return False

    def write(self, data: Any) -> int:
        """The C library reports a pipe that its reader has closed as an invalid argument."""
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL and stat.S_ISFIFO(os.fstat(self.fileno()).st_mode):
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def _prepared(stream: TextIO | Any) -> TextIO | Any:
    binary = getattr(stream, "buffer", None)
    if type(getattr(binary, "raw", binary)) is not io.FileIO:  # a console takes any character
        return stream
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_Redirected(stream.fileno(), "w", closefd=False)),
        encoding="utf-8",
        errors="backslashreplace",
        newline="\n",
        line_buffering=True,
    )


def prepare_standard_streams() -> None:
    """Text that goes to a file or a pipe is UTF-8 with plain line feeds, as the results are."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = _prepared(sys.stdout)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _prepared(sys.stderr)


def widen(stream: BinaryIO) -> None:
    """The size of a pipe is fixed by the program that makes it."""
