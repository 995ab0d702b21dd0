"""The shell has expanded all that the user wanted expanded."""

import sys
from collections.abc import Iterable

assert sys.platform != "win32"


def with_home(name: str) -> str:
    return name


def matching_files(name: str) -> list[str]:
    return [name]


def command_line(words: Iterable[str]) -> str:
    """These words, as they must be typed."""
    import shlex

    return shlex.join(words)
