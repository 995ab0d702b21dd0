"""Writing a file beside the one that it will replace."""

import contextlib
import errno
import os
import stat
from collections.abc import Callable, Iterator
from itertools import count

from mmindex.errors import OutputError
from mmindex.notes import warn

_ACCESS_LIST = "system.posix_acl_access"

_clean_ups: dict[object, Callable[[], None]] = {}
os.register_at_fork(after_in_child=_clean_ups.clear)  # the files are the parent's


@contextlib.contextmanager
def undone(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call `clean_up` if the block fails, or if the process is abandoned inside it."""
    key = object()
    _clean_ups[key] = clean_up
    try:
        yield
    except BaseException:
        if key in _clean_ups:
            with contextlib.suppress(OSError):
                clean_up()
        raise
    finally:
        _clean_ups.pop(key, None)


def abandon() -> None:
    """Remove every unfinished file, since the process is about to end without unwinding."""
    for clean_up in list(_clean_ups.values()):
        with contextlib.suppress(OSError):
            clean_up()


def scratch_name(path: str, ending: str, is_own: Callable[[str], bool]) -> str:
    """The first of PATH.ending, PATH.1.ending, ... that is free, or that mmindex left behind."""
    names = (f"{path}{f'.{number}' * bool(number)}.{ending}" for number in count())
    return next(
        name
        for name in names
        if not os.path.lexists(name) or (not os.path.islink(name) and is_own(name))
    )


def refuse_read_only(name: str) -> None:
    """A rename would get past the permissions of a file, and so would root."""
    with contextlib.suppress(FileNotFoundError):
        if not os.stat(name).st_mode & 0o222 or not os.access(name, os.W_OK):
            raise OutputError(f"{name}: cannot write: the file is read-only")


def inherit(descriptor: int, name: str) -> None:
    """Give a new file the owner, group, mode and access list of the file `name`."""
    old, new = os.stat(name), os.fstat(descriptor)
    mode = stat.S_IMODE(old.st_mode)
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        for owner in (old.st_uid, -1):  # only root may give a file away
            with contextlib.suppress(OSError):
                os.fchown(descriptor, owner, old.st_gid)
                break
        new = os.fstat(descriptor)
    with contextlib.suppress(AttributeError, OSError):
        os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(name, _ACCESS_LIST))
    if old.st_gid != new.st_gid:  # the new group must gain nothing
        mode &= ~0o070 | (mode & 0o007) << 3
    try:
        os.fchmod(descriptor, mode)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP):  # as where files have no modes
            raise
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        why = f"{name}: the new file is yours, since you may not give it the old owner and group"
        warn(why)
