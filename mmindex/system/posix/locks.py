"""Locks by flock, which bind only those who ask for them."""

import contextlib
import fcntl
import sys

assert sys.platform != "win32"


def lock(descriptor: int, *, shared: bool = False) -> None:
    """It never waits: it raises BlockingIOError if another lock is in the way."""
    fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def unlock(descriptor: int) -> None:
    with contextlib.suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)
