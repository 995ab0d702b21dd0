"""The rule that an index has one writer at a time."""

import contextlib
import os
from collections.abc import Iterator

from mmindex import files
from mmindex.errors import OutputError, cause
from mmindex.system import descriptors, locks


def _lock(descriptor: int, path: str, name: str) -> None:
    try:
        locks.lock(descriptor)
    except OSError as error:
        if error.errno not in locks.UNSUPPORTED:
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
    """Open `path` as its only writer, or create it if a mode is given."""
    with contextlib.ExitStack() as stack:
        with files.writing(name):
            try:
                flags = os.O_RDWR | (0 if new_mode is None else os.O_CREAT | os.O_EXCL)
                descriptor = descriptors.open_descriptor(path, flags, new_mode or 0)
                stack.callback(os.close, descriptor)
                stack.enter_context(locks.withheld_from_forks(descriptor))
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
            locks.unlock(descriptor)  # for a child that was forked outside Python
