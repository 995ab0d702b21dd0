"""What a path stands for."""

import contextlib
import os
import re
from collections.abc import Iterator

from mmindex.errors import OutputError, cause

PathLike = str | os.PathLike[str]

INDEX_MAGIC = b"\x89MMI\r\n\x1a\n"
PEPTIDE_MAGIC = b"\x89MMP\r\n\x1a\n"
# The first follows the 64 bytes of an index's header until the file gets its name. The second is
# the name of an empty file in a folder of segments that workers are building.
UNFINISHED_MARK = b"mmindex: unfinished build\n"
SCRATCH_MARK = ".mmindex-scratch"

_MOST_LINKS = 40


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


def head_of(path: PathLike, size: int) -> bytes | None:
    """The first bytes of a regular file. Opening a pipe would wait, or take its bytes."""
    if os.path.isfile(path):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            return file.read(size)
    return None


def is_index(path: PathLike) -> bool:
    return head_of(path, len(INDEX_MAGIC)) == INDEX_MAGIC


def is_peptide_index(path: object) -> bool:
    if not isinstance(path, str | os.PathLike):
        return False
    return head_of(path, len(PEPTIDE_MAGIC)) == PEPTIDE_MAGIC


def is_unfinished(path: str) -> bool:
    """Whether a build made this file or folder, and is at work on it or was killed."""
    if path.endswith(".parts"):
        return os.path.exists(os.path.join(path, SCRATCH_MARK))
    head = head_of(path, 128) if path.endswith(".partial") else None
    return head is not None and (not head or head.startswith(UNFINISHED_MARK, 64))


def descriptor_of(path: PathLike) -> int | None:
    """The descriptor of this process that a name such as /dev/stdout or /dev/fd/3 leads to.

    Opening such a name opens the file anew, without the position or the appending of the shell's.
    """
    name = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        folder = os.path.realpath(folder)
        if re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd", folder):
            return int(last) if re.fullmatch(r"[0-9]{1,9}", last) else None
        try:
            name = os.path.join(folder, os.readlink(name))
        except OSError:
            break
    return None
