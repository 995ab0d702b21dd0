"""Writes that reach the disk, and copies that the system makes by itself."""

import contextlib
import os
import sys

from mmindex.errors import cause
from mmindex.notes import warn
from mmindex.system.locks import UNSUPPORTED

__all__ = ["copy_in_kernel", "sync", "sync_name"]


if sys.platform == "win32":
    from mmindex.system.windows.disk import copy_in_kernel, sync, sync_name
else:
    import fcntl

    def copy_in_kernel(source: int, start: int, target: int, target_start: int, length: int) -> int:
        """Copy between two descriptors as far as the system can, and return the bytes copied.

        The caller copies the rest by reading and writing, where a real fault shows again.
        """
        done = 0
        copy = getattr(os, "copy_file_range", None)  # only Linux has it
        with contextlib.suppress(OSError):
            while copy and done < length:
                size = copy(source, target, length - done, start + done, target_start + done)
                if not size:
                    break
                done += size
        return done

    def sync(descriptor: int) -> None:
        """On macOS, fsync leaves the data in the drive's cache, which may write it in any order."""
        if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
            try:
                fcntl.fcntl(descriptor, full)
                return
            except OSError as error:
                if error.errno not in UNSUPPORTED:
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
