"""What a reader has at hand while it reads a file."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmindex.errors import InputError, UsageError
from mmindex.formats.options import Levels
from mmindex.formats.sources.source import Source
from mmindex.formats.text import cells
from mmindex.notes import Notes
from mmindex.parallel import shared_property
from mmindex.spectra.batch import AnyBatch, Batch, Origin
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
    precursor_mz: float | None = None  # of a bare peak list
    threads: int = 1
    wants_ms2: bool = False  # leave out higher levels, unless they are asked for
    wants_ms3: bool = False  # with `wants_ms2`: keep the MS3 scans that follow an MS2 scan
    is_query: bool = False  # an empty file is then a spectrum of no peaks
    explains: bool = False  # note how a bare peak list was taken
    answers_at_once: bool = False  # a program may wait for each result before it sends more


class FileStart:
    """The first whole lines of a text file, from which its format is guessed.

    A format's `resembles` takes it, and gives True, False, or None if it needs to see more.
    """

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
        return cells.delimiter_of_numbers(self._lines)

    @shared_property
    def rows(self) -> list[list[str]]:
        """The first lines as cells."""
        lines = (line for line in self._lines if not line.startswith("sep="))
        return [cells.split(line, self.delimiter) for line in lines]


class Reading:
    """One file as it is being read."""

    def __init__(self, source: Source, options: ReadSettings, notes: Notes) -> None:
        self.source = source
        self.options = options
        self.notes = notes
        self.admit: Callable[[Origin], None] = lambda _: None  # told of the sources within a file
        self.position = 0  # of the next record, for formats that are read a record at a time
        self.skipped = 0
        self.passed = 0  # records of other MS levels, which keep their positions
        self.has_levels = False  # whether any record states its level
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

    def of_wanted_levels(self, batches: Iterable[AnyBatch]) -> Iterator[AnyBatch]:
        """Records that state no level always stay."""
        wanted, counts = self.options.ms_level, np.zeros(256, np.int64)
        is_kept, passed = np.ones(256, bool), np.zeros(256, np.int64)
        wants_ms3 = wanted is None and self.options.wants_ms3
        if wanted is not None:
            is_kept[1:] = [level in wanted for level in range(1, 256)]
        elif self.options.wants_ms2:
            is_kept[1:] = np.arange(1, 256) == 2
        for batch in batches:
            if isinstance(batch, Batch):
                levels = batch.rows["ms_level"]
                own = is_kept[levels]
                if wants_ms3:
                    own |= (levels == 3) & (counts[2] + np.cumsum(levels == 2) > 0)
                counts += np.bincount(levels, minlength=256)
                if not own.all():
                    passed += np.bincount(levels[~own], minlength=256)
                    self.why_empty = "it holds only spectra of other MS levels; see --ms-level"
                    batch = batch.kept(own)
            if len(batch):
                yield batch
        self.passed = int(passed.sum())
        self.has_levels |= bool(counts[1:].any())
        for level in np.flatnonzero(passed).tolist():
            self.notes.count(f"left out {{}} of MS{level}; see --ms-level", int(passed[level]))
        if wanted is None and is_kept[1] and counts[2:].any():
            self.notes.count(
                "took {} of MS1 with the rest; --ms-level 2 leaves them out", int(counts[1])
            )

    def note_several_precursors(self, level: int, sentence: str) -> None:
        """Not for a scan whose precursor the job will not use, such as one of SPS-MS3."""
        if level == 2 or not self.options.wants_ms2 or self.options.ms_level is not None:
            self.notes.count(sentence)

    def cut_short(self, line: int) -> InputError:
        return self.source.error(f"line {line}", "the file ends in the middle of this record")

    def remark(self, text: str) -> None:
        self.notes.remark(f"{self.source.name}: {text}")
