"""What a reader has at hand while it reads a file."""

from collections.abc import Collection
from typing import NamedTuple

from mmindex.errors import InputError, UsageError
from mmindex.formats.options import Levels
from mmindex.formats.source import Source
from mmindex.notes import Notes
from mmindex.spectra.peaks import LIMITS


def ms_levels(levels: Levels) -> Collection[int] | None:
    """The levels meant by 2, [1, 2], "1,2" or "all". None stands for MS2 and higher."""
    if levels is None:
        return None
    if levels == "all":
        return range(256)
    words = levels.split(",") if isinstance(levels, str) else levels
    try:
        chosen = frozenset(map(int, [words] if isinstance(words, int) else words))
    except (TypeError, ValueError):
        chosen = frozenset()
    if not chosen or min(chosen) < 1:
        raise UsageError(
            f"an MS level is a number from 1, a list such as 1,2, or all; not {levels!r}"
        )
    return chosen


class ReadSettings(NamedTuple):
    """The options of reading, parsed, and what the job needs of its reader."""

    format: str | None = None
    ms_level: Collection[int] | None = None
    centroid: bool = True
    mz_units: str | None = None  # None: daltons, but "auto" for the counted form
    strict: bool = False
    threads: int = 1
    is_query: bool = False  # an empty file is then a spectrum of no peaks
    explains: bool = False  # note how a bare peak list was taken
    answers_at_once: bool = False  # a program may wait for each result before it sends more


class Reading:
    """One file as it is being read."""

    def __init__(self, source: Source, options: ReadSettings, notes: Notes) -> None:
        self.source = source
        self.options = options
        self.notes = notes
        self.skipped = 0
        self.why_empty = "it holds no records"
        self.declares_none = False  # whether the file itself says that it has no spectra
        self.ends_file = True  # false for a part of a file, unless it is the last
        self.is_in_open_line = False  # whether the last line is out, and had no line end
        self.is_single = False  # whether the format can hold only one spectrum

    def damaged(self, place: str, reason: str) -> None:
        """Skip a record and count it, unless that is an error."""
        if self.options.strict or reason in LIMITS:
            raise self.source.error(place, reason)
        self.notes.skip(reason, f"{self.source.name}: {place}")
        if not self.skipped:
            self.why_empty = f"every record is damaged, the first at {place}: {reason}"
        self.skipped += 1

    def cut_short(self, line: int) -> InputError:
        return self.source.error(f"line {line}", "the file ends in the middle of this record")

    def remark(self, text: str) -> None:
        self.notes.remark(f"{self.source.name}: {text}")
