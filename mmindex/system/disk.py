"""Writes that reach the disk, and copies that the system makes by itself."""

import sys

if sys.platform == "win32":
    from mmindex.system.windows.disk import copy_in_kernel, sync, sync_name
else:
    from mmindex.system.posix.disk import copy_in_kernel, sync, sync_name

__all__ = ["copy_in_kernel", "sync", "sync_name"]
