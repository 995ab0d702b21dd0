"""How to read, and what every reader shares while it does."""

from collections.abc import Collection
from typing import NamedTuple

from mmindex.errors import InputError
from mmindex.formats.source import Source
from mmindex.notes import Notes
from mmindex.spectra.peaks import LIMITS


class ReadOptions(NamedTuple):
    """See `mmindex.read`."""

    format: str | None = None
    mz_units: str | None = None  # None: daltons, but "auto" for the counted form
    strict: bool = False
    threads: int = 1
    ms_level: Collection[int] | None = None
    centroid: bool = True
    is_query: bool = False  # an empty file is then a spectrum of no peaks
    explains_units: bool = False
    answers_at_once: bool = False  # a program may wait for each result before it sends more


class Reading:
    """One file as it is being read."""

    def __init__(self, source: Source, options: ReadOptions, notes: Notes) -> None:
        self.source = source
        self.options = options
        self.notes = notes
        self.skipped = 0
        self.why_empty = "it holds no records"
        self.declares_none = False  # whether the file itself says that it has no spectra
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
