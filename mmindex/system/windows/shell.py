"""The Command Prompt and PowerShell pass wildcards and `~` on as they were typed."""

import os
import re
import sys
from collections.abc import Iterable

assert sys.platform == "win32"


def with_home(name: str) -> str:
    """Only a whole first part `~` is the home folder, since names such as ~old.mgf are common."""
    if name.startswith(("~/", "~\\")) and not os.path.exists("~"):
        return os.path.expanduser(name)
    return name


def matching_files(name: str) -> list[str]:
    """The files that `*` and `?` stand for, in order, or else the name itself.

    No file has those two in its name. Many have brackets, so these stand for themselves.
    """
    drive, rest = os.path.splitdrive(name)
    if "*" not in rest and "?" not in rest:
        return [name]
    import glob

    return sorted(glob.glob(drive + rest.replace("[", "[[]"))) or [name]


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\+=-]+", word):
        return word
    # Backslashes are special only before a quotation mark.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'


def command_line(words: Iterable[str]) -> str:
    """These words, as they must be typed. The Command Prompt knows no single quotes."""
    return " ".join(map(_quoted, words))
