"""What a path stands for, and whether it may be written."""

import contextlib
import os
from collections.abc import Callable, Iterator
from itertools import count

from mmindex.errors import OutputError, cause
from mmindex.system import descriptors, names

PathLike = str | os.PathLike[str]

INDEX_MAGIC = b"\x89MMI\r\n\x1a\n"
PEPTIDE_MAGIC = b"\x89MMP\r\n\x1a\n"
# The first follows the 64 bytes of an index's header until the file gets its name. The second is
# the name of an empty file in a folder of segments that workers are building.
UNFINISHED_MARK = b"mmindex: unfinished build\n"
SCRATCH_MARK = ".mmindex-scratch"

_MADE_BY_SYSTEMS = {
    "__macosx",
    "$recycle.bin",
    "desktop.ini",
    "system volume information",
    "thumbs.db",
}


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
        names.unlink(path)


def same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:  # either may not exist yet
        return os.path.realpath(one) == os.path.realpath(other)


def head_of(path: PathLike, size: int) -> bytes | None:
    """The first bytes of a regular file. Opening a pipe would wait, or take its bytes."""
    if os.path.isfile(path):
        with contextlib.suppress(OSError), descriptors.open_to_read(path) as file:
            return file.read(size)
    return None


def is_index(path: PathLike) -> bool:
    return head_of(path, len(INDEX_MAGIC)) == INDEX_MAGIC


def is_peptide_index(path: object) -> bool:
    if not isinstance(path, str | os.PathLike):
        return False
    return head_of(path, len(PEPTIDE_MAGIC)) == PEPTIDE_MAGIC


def is_hidden(name: str) -> bool:
    """Whether a file of a folder or an archive is passed over. `name` is one part of a path.

    Windows' attribute does not count, so that a copy of a folder gives the same spectra in the
    same order on every system.
    """
    return (name.startswith(".") and name not in (".", "..")) or name.lower() in _MADE_BY_SYSTEMS


def is_unfinished(path: str) -> bool:
    """Whether a build made this file or folder, and is at work on it or was killed."""
    if path.endswith(".parts"):
        return os.path.exists(os.path.join(path, SCRATCH_MARK))
    head = head_of(path, 128) if path.endswith(".partial") else None
    return head is not None and (not head or head.startswith(UNFINISHED_MARK, 64))


def scratch_name(path: str, ending: str, is_own: Callable[[str], bool]) -> str:
    """The first of PATH.ending, PATH.1.ending, ... that is free, or that mmindex left behind."""
    candidates = (
        f"{path}.{number}.{ending}" if number else f"{path}.{ending}" for number in count()
    )
    return next(
        name
        for name in candidates
        if not os.path.lexists(name) or (not os.path.islink(name) and is_own(name))
    )


def refuse_read_only(name: str) -> None:
    """A rename would get past the permissions of a file, and so would root."""
    with contextlib.suppress(FileNotFoundError):
        if not os.stat(name).st_mode & 0o222 or not os.access(name, os.W_OK):
            raise OutputError(f"{name}: cannot write: the file is read-only")


def held_error(name: str) -> OutputError:
    """For a file of which `names.is_held` is true."""
    return OutputError(
        f"{name}: cannot replace the file while a program has it open; close it there and try again"
    )
