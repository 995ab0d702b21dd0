"""The start of a text file, for a format to say whether the file resembles it."""

import re

from mmindex.formats.text import cells
from mmindex.parallel import shared_property


class Sample:
    """Whole lines. A format's `resembles` gives True, False, or None if it needs to see more."""

    def __init__(self, text: bytes, is_all: bool, name: str) -> None:
        self.text, self.is_all = text, is_all
        ending = re.search(r"(?i)\.(\w+?)(?:\.(?:gz|bz2|xz|zst))?$", name)
        self.ending = ending[1].lower() if ending else ""

    @property
    def has_peak(self) -> bool:
        return bool(re.search(rb"(?m)^[ \t(]*[\d.]+[ \t,;:]+[\d.]", self.text))

    @shared_property
    def _lines(self) -> list[str]:
        lines = self.text.decode(errors="replace").split("\n", 200)[:200]
        return [line for line in lines if not cells.is_blank(line)]

    @shared_property
    def delimiter(self) -> str | None:
        return cells.find_delimiter(self._lines)

    @shared_property
    def rows(self) -> list[list[str]]:
        """The first lines as cells."""
        lines = (line for line in self._lines if not line.startswith("sep="))
        return [cells.split(line, self.delimiter) for line in lines]
