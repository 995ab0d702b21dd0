"""Locks on open files. A lock ends with its process, so none is ever stale."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator

from mmindex.system.process import after_fork

__all__ = ["UNSUPPORTED", "lock", "unlock", "withheld_from_forks"]

# How a file system says that it lacks a feature.
UNSUPPORTED = (
    errno.EINVAL,
    errno.ENOLCK,
    errno.ENOSYS,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.ENOTTY,
)


if sys.platform == "win32":
    from mmindex.system.windows.locks import lock, unlock
else:
    import fcntl

    def lock(descriptor: int, *, shared: bool = False) -> None:
        """It never waits: it raises BlockingIOError if another lock is in the way."""
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)

    def unlock(descriptor: int) -> None:
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)


_held: set[int] = set()


def _drop_inherited_locks() -> None:
    """A forked child would hold the lock for as long as it lives. Its numbers stay in use."""
    for descriptor in _held:
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, descriptor, inheritable=False)
        os.close(nothing)
    _held.clear()


after_fork(_drop_inherited_locks)


@contextlib.contextmanager
def withheld_from_forks(descriptor: int) -> Iterator[None]:
    """A child that is forked inside the block does not keep the file open."""
    _held.add(descriptor)
    try:
        yield
    finally:
        _held.discard(descriptor)
