"""Owners, modes and access lists of files."""

import sys

if sys.platform == "win32":
    from mmindex.system.windows.permissions import inherit
else:
    from mmindex.system.posix.permissions import inherit

__all__ = ["inherit"]
