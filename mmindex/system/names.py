"""Replacing and removing files that may be open or mapped."""

import sys

if sys.platform == "win32":
    from mmindex.system.windows.names import is_held, remove_folder, replace, unlink
else:
    from mmindex.system.posix.names import is_held, remove_folder, replace, unlink

__all__ = ["is_held", "remove_folder", "replace", "unlink"]
