"""What the user's shell leaves undone in file names, and how it wants a command typed."""

import sys
from collections.abc import Iterable

__all__ = ["command_line", "matching_files", "with_home"]


if sys.platform == "win32":
    from mmindex.system.windows.shell import command_line, matching_files, with_home
else:

    def with_home(name: str) -> str:
        return name

    def matching_files(name: str) -> list[str]:
        return [name]

    def command_line(words: Iterable[str]) -> str:
        """These words, as they must be typed."""
        import shlex

        return shlex.join(words)
