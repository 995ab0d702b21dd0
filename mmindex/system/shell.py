"""What the user's shell leaves undone in file names, and how it wants a command typed."""

import sys

if sys.platform == "win32":
    from mmindex.system.windows.shell import command_line, matching_files, with_home
else:
    from mmindex.system.posix.shell import command_line, matching_files, with_home

__all__ = ["command_line", "matching_files", "with_home"]
