"""Opening files, and reading, writing and cutting them by position."""

import os
import sys
from io import FileIO

if sys.platform == "win32":
    from mmindex.system.windows.descriptors import (
        NOT_THROUGH_LINKS_OR_PIPES,
        cut_if_possible,
        hold_for_map,
        open_descriptor,
        read_at,
        read_into,
        write_at,
    )
else:
    from mmindex.system.posix.descriptors import (
        NOT_THROUGH_LINKS_OR_PIPES,
        cut_if_possible,
        hold_for_map,
        open_descriptor,
        read_at,
        read_into,
        write_at,
    )

__all__ = [
    "NOT_THROUGH_LINKS_OR_PIPES",
    "cut_if_possible",
    "hold_for_map",
    "open_descriptor",
    "open_to_read",
    "read_at",
    "read_into",
    "write_at",
]


def open_to_read(path: str | os.PathLike[str]) -> FileIO:
    """An unbuffered file that does not keep others from renaming or removing it."""
    return FileIO(path, opener=open_descriptor)
