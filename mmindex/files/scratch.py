"""Hidden scratch files, and the removal of those that a killed process left behind.

A scratch file is locked for as long as it is in use, and the system drops the lock when its process
dies. Not every shared file system shows a lock to other hosts, so the file's name also says which
host made it, and since which start of that host. Only that host removes it.
"""

import contextlib
import functools
import os
import re
import stat
from collections.abc import Iterator
from itertools import islice

from mmindex.files.paths import remove, writing
from mmindex.system import descriptors, locks, names, process

_PREFIX = ".mmindex-"
_NAME = r"\.mmindex-([0-9a-f]{8})-([0-9a-f]{16})-[0-9a-f]{16}\.tmp"
_FOLDER_ENDING = ".d"  # a scratch folder is named after the scratch file whose lock guards it


def _discard(path: str) -> None:
    """The file goes last, so that a later run can finish what this one could not."""
    if os.path.isdir(folder := path + _FOLDER_ENDING):
        names.remove_folder(folder)
    remove(path)


def _discard_if_dead(path: str, host: str, boot: str) -> None:
    found, (own_host, own_boot) = os.lstat(path), process.host_marks()
    is_of_earlier_boot = host == own_host and found.st_mtime < process.boot_time()
    if not stat.S_ISREG(found.st_mode) or not (boot == own_boot or is_of_earlier_boot):
        return
    descriptor = descriptors.open_descriptor(
        path, os.O_RDONLY | descriptors.NOT_THROUGH_LINKS_OR_PIPES
    )
    try:
        locks.lock(descriptor, shared=True)  # it raises if the file is in use
        _discard(path)
    finally:
        os.close(descriptor)


def sweep(folder: str, most_names: int | None = None) -> None:
    """Remove the scratch files of dead processes. What cannot be removed is passed over."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in islice(entries, most_names):
            if entry.name.startswith(_PREFIX) and (marks := re.fullmatch(_NAME, entry.name)):
                with contextlib.suppress(OSError):
                    _discard_if_dead(entry.path, marks[1], marks[2])


@contextlib.contextmanager
def scratch_file(folder: str, mode: int) -> Iterator[tuple[str, int]]:
    """A new file's path and descriptor. It goes at the end of the block, unless it was renamed."""
    marks = "-".join(process.host_marks())
    while True:
        path = os.path.join(folder, f"{_PREFIX}{marks}-{os.urandom(8).hex()}.tmp")
        with contextlib.ExitStack() as stack:
            stack.enter_context(process.undone(functools.partial(_discard, path)))
            descriptor = descriptors.open_descriptor(
                path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode
            )
            stack.callback(os.close, descriptor)
            stack.callback(_discard_quietly, path)
            try:
                if marks:
                    locks.lock(descriptor)
            except BlockingIOError:  # a sweep came before the lock
                continue
            except OSError:  # there are no locks here, so take a name that no sweep removes
                marks = ""
                continue
            if os.path.exists(path):
                yield path, descriptor
                return


def _discard_quietly(path: str) -> None:
    with contextlib.suppress(OSError):
        _discard(path)


@contextlib.contextmanager
def temporary_file(name: str, within: str | None) -> Iterator[str]:
    """A path in a folder of its own, which goes at the end of the block or on a signal."""
    import tempfile

    with contextlib.ExitStack() as stack:
        with writing(within or "a temporary folder"):
            parent = os.path.abspath(within or tempfile.gettempdir())
            sweep(parent)
            guard, _ = stack.enter_context(scratch_file(parent, 0o600))
            os.mkdir(guard + _FOLDER_ENDING, 0o700)
        yield os.path.join(guard + _FOLDER_ENDING, name)
