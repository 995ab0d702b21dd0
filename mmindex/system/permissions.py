"""Owners, modes and access lists of files."""

import contextlib
import errno
import os
import stat
import sys

from mmindex.notes import warn

__all__ = ["inherit"]


if sys.platform == "win32":
    from mmindex.system.windows.permissions import inherit
else:
    _ACCESS_LIST = "system.posix_acl_access"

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
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(name, _ACCESS_LIST))
        if old.st_gid != new.st_gid:  # the new group must gain nothing
            mode &= ~0o070 | (mode & 0o007) << 3
        try:
            os.fchmod(descriptor, mode)
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.ENOTSUP):  # as where files have no modes
                raise
        if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
            why = "the new file is yours, since you may not give it the old owner and group"
            warn(f"{name}: {why}")
