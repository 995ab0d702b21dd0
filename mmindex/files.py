"""Output files that appear whole or not at all."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO

from mmindex.errors import OutputError, UsageError, cause

PathLike = str | os.PathLike[str]

INDEX_MAGIC = b"\x89MMI\r\n\x1a\n"


@contextlib.contextmanager
def writing(name: str) -> Iterator[None]:
    """Turn system errors into a message about the file `name`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"{name}: cannot write: {cause(error)}") from None


def remove(path: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.unlink(path)


def same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:  # either may not exist yet
        return os.path.realpath(one) == os.path.realpath(other)


def _is_index(path: str) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(len(INDEX_MAGIC)) == INDEX_MAGIC
    return False


@contextlib.contextmanager
def output(path: PathLike | None) -> Iterator[BinaryIO]:
    """A stream to `path`, which it replaces only on success; None or "-" is standard output."""
    if path is None or path == "-":
        with writing("standard output"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    name = os.fspath(path)
    with writing(name):
        old = os.stat(name) if os.path.exists(name) else None
        if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must not be replaced
            with open(name, "wb") as stream:
                yield stream
            return
        if old and _is_index(name):
            raise UsageError(f"{name}: this is an index, which results must not replace")
        target = os.path.realpath(name)
        temporary = f"{target}.{os.urandom(4).hex()}.tmp"
        try:
            with open(temporary, "xb") as stream:
                yield stream
            if old:
                os.chmod(temporary, stat.S_IMODE(old.st_mode))
            os.replace(temporary, target)
        except BaseException:
            remove(temporary)
            raise


def stream_to(out: PathLike | BinaryIO) -> contextlib.AbstractContextManager[BinaryIO]:
    """`output` for a path; a stream is used as it is."""
    return output(out) if isinstance(out, str | os.PathLike) else contextlib.nullcontext(out)
