"""What a writer needs of the file system: a lock, and writes that reach the disk."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator

from mmindex import files
from mmindex.errors import OutputError, cause
from mmindex.notes import warn

_UNSUPPORTED = (errno.EINVAL, errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.ENOTTY)

_held: set[int] = set()


def _drop_inherited_locks() -> None:
    """A forked child would hold the lock for as long as it lives. Its numbers stay in use."""
    for descriptor in _held:
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, descriptor, inheritable=False)
        os.close(nothing)
    _held.clear()


os.register_at_fork(after_in_child=_drop_inherited_locks)


def _lock(descriptor: int, path: str, name: str) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        raise OutputError(
            f"{name}: cannot write: this file system refuses flock ({cause(error)}), so two "
            "writers could damage the index; write it on another and copy it here"
        ) from None
    # A writer that has just finished may have renamed or replaced the file.
    if not os.path.exists(path) or not os.path.samestat(os.fstat(descriptor), os.stat(path)):
        raise BlockingIOError


@contextlib.contextmanager
def locked(path: str, name: str, new_mode: int | None = None) -> Iterator[int]:
    """Open `path` as its only writer, or create it if a mode is given.

    The lock goes with the process, so none is ever stale.
    """
    with contextlib.ExitStack() as stack:
        with files.writing(name):
            try:
                flags = os.O_RDWR | (0 if new_mode is None else os.O_CREAT | os.O_EXCL)
                descriptor = os.open(path, flags, new_mode or 0)
                stack.callback(os.close, descriptor)
                _held.add(descriptor)
                stack.callback(_held.discard, descriptor)
                _lock(descriptor, path, name)
            except (BlockingIOError, FileExistsError):
                why = "another process is writing this index; try again later"
                raise OutputError(f"{name}: {why}") from None
            except OutputError:
                if new_mode is not None:
                    files.remove(path)
                raise
        try:
            yield descriptor
        finally:
            with contextlib.suppress(OSError):  # for a child that was forked outside Python
                fcntl.flock(descriptor, fcntl.LOCK_UN)


def sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache, which may write it in any order."""
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        try:
            fcntl.fcntl(descriptor, full)
            return
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
    os.fsync(descriptor)


def sync_name(path: str, name: str) -> None:
    """Make a rename last. The index is in place either way, so a failure is only noted."""
    try:
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            sync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        warn(
            f"{name}: the index is written, but its folder cannot be synced ({cause(error)}), "
            "so a power cut in the next moments could undo that"
        )
