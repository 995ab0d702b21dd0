"""What a job skipped or had to interpret, kept to be told when it ends."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable

from mmindex.errors import DataWarning, plural, spectra_count

EXAMPLES = 3


def warn(line: str) -> None:
    """Warn from the line of the caller's own program, however deep in mmindex this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(line, DataWarning, stacklevel=level)


class Notes:
    """Counts by reason, with the first few places of each."""

    def __init__(self) -> None:
        self.damaged: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self._places: dict[str, list[str]] = {}
        self._remarks: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._remarks or self.counts or self.damaged)

    def skip(self, reason: str, place: str, count: int = 1) -> None:
        """Count a damaged record."""
        self.damaged[reason] += count
        places = self._places.setdefault(reason, [])
        if len(places) < EXAMPLES:
            places.append(place)

    def count(self, sentence: str, spectra: int = 1) -> None:
        """Count spectra. `sentence` has {} where their number goes."""
        if spectra:
            self.counts[sentence] += spectra

    def remark(self, sentence: str) -> None:
        self._remarks[sentence] = None

    def unused(self, flag: str, why: str) -> None:
        """Say that an option changed nothing."""
        self.remark(f"{flag} has no effect: {why}")

    def update(self, other: "Notes", reword: Callable[[str], str] = str) -> None:
        """Take in another job's notes, with its places and remarks passed through `reword`."""
        self.damaged += other.damaged
        self.counts += other.counts
        self._remarks |= dict.fromkeys(map(reword, other._remarks))
        for reason, places in other._places.items():
            self._places[reason] = [*self._places.get(reason, []), *map(reword, places)][:EXAMPLES]

    def lines(self) -> list[str]:
        remarks = list(self._remarks)
        if len(remarks) > 20:
            remarks[20:] = [f"and {plural(len(remarks) - 20, 'more note')} on single files"]
        lines = [text.replace("{}", spectra_count(n), 1) for text, n in self.counts.items()]
        for reason, count in self.damaged.items():
            places = self._places[reason]
            if count > len(places):
                places = [*places, "..."]
            lines.append(
                f"skipped {plural(count, 'damaged record')}: {reason} ({'; '.join(places)})"
            )
        return remarks + lines

    def warn(self) -> None:
        """Tell a Python caller."""
        for line in self.lines():
            warn(line)
