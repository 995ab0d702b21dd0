"""An index file, mapped for reading."""

import contextlib
import copy
import json
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mmindex.errors import BadIndexError, cause
from mmindex.index import layout, paging
from mmindex.index.state import REPAIR, read_state
from mmindex.native import Array
from mmindex.notes import warn
from mmindex.parallel import shared_property
from mmindex.spectra.batch import Origin
from mmindex.spectra.peaks import offsets_of


class Run(NamedTuple):
    """Consecutive spectra of one origin."""

    origin: Origin
    spectra: int


class Segment:
    """One segment's sections, as arrays over the map. Nothing is read until it is asked for."""

    def __init__(self, mapping: Array, entry: Any, first_sid: int, label: str) -> None:
        self.offset = int(entry["offset"])
        self.data = mapping[self.offset : self.offset + int(entry["length"])]
        self.entry = entry
        self.first_sid = first_sid
        self.spectra = int(entry["spectra"])
        self.label = label

    def damaged(self, section: str, why: str) -> BadIndexError:
        return BadIndexError(f"{self.label}, {section}: {why}: the index is damaged")

    @shared_property
    def sections(self) -> dict[tuple[str, int], tuple[int, int, int]]:
        """(name, block) to (offset, length, checksum)."""
        end = len(self.data) - int(self.entry["sections"]) * layout.SECTION.itemsize
        table = self.data[end:]
        if layout.checksum(table) != int(self.entry["checksum"]):
            raise self.damaged("table of sections", "the checksum is wrong")
        sections = {}
        for name, block, offset, length, checksum in table.view(layout.SECTION).tolist():
            if offset % layout.ALIGNMENT or offset + length > end:
                raise self.damaged("table of sections", "a section lies outside the segment")
            sections[name.decode("latin-1"), block] = offset, length, checksum
        return sections

    def section(
        self, name: str, dtype: DTypeLike, block: int = 0, count: int | None = None
    ) -> Array:
        """A section as an array, of `count` items if that is given."""
        if (name, block) not in self.sections:
            raise self.damaged(f"section {name}", "it is missing")
        offset, length, _ = self.sections[name, block]
        size = np.dtype(dtype).itemsize
        if length % size or (count is not None and length != count * size):
            raise self.damaged(f"section {name}", "its length is wrong")
        return self.data[offset : offset + length].view(dtype)

    def will_need(self, array: Array, runs: Iterable[tuple[int, int]] | None = None) -> None:
        """Ask ahead for an array that lies in this segment, or for these runs of its items."""
        for start, stop in [(0, len(array))] if runs is None else runs:
            paging.will_need(array, start, stop)

    def bucket_table(self, buckets: int) -> tuple[Array, Array, Array]:
        """The bucket offsets, SIDs and intensities."""
        postings = int(self.entry["postings"])
        return (
            self.section(layout.BUCKET_OFFSETS, "<u4", count=buckets * self.blocks + 1),
            self.section(layout.BUCKET_SIDS, "<u2", count=postings),
            self.section(layout.BUCKET_INTENSITIES, np.uint8, count=postings),
        )

    @shared_property
    def block_starts(self) -> Array:
        """Each block's first spectrum within the segment, then the number of spectra."""
        sizes = self.section(layout.BLOCKS, "<u4")
        starts = offsets_of(sizes)
        if starts[-1] != self.spectra or sizes.max(initial=0) > layout.BLOCK_SPECTRA:
            raise self.damaged(f"section {layout.BLOCKS}", "the sizes do not add up")
        return starts

    @property
    def blocks(self) -> int:
        return len(self.block_starts) - 1

    @shared_property
    def runs(self) -> list[Run]:
        text = self.section(layout.SOURCES, np.uint8)
        self.will_need(text)
        if layout.checksum(text) == self.sections[layout.SOURCES, 0][2]:
            with contextlib.suppress(ValueError, TypeError, KeyError):
                runs = [
                    Run(Origin(run["name"], run["fingerprint"]), int(run["spectra"]))
                    for run in json.loads(text.tobytes())
                ]
                if sum(run.spectra for run in runs) == self.spectra:
                    return runs
        raise self.damaged(f"section {layout.SOURCES}", "it cannot be read")


class MappedIndex:
    """One committed state of an index file. The map lives as long as any array over it."""

    def __init__(self, path: str, warns: bool = True, commit: layout.Commit | None = None) -> None:
        self.path = path
        try:
            with open(path, "rb", buffering=0) as file:
                with contextlib.suppress(AttributeError, OSError):
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
                self.state = read_state(file.fileno(), path, commit)
                self.map = paging.map_file(file.fileno(), self.state.commit.end)
        except OSError as error:
            raise BadIndexError(f"{path}: cannot open: {cause(error)}") from None
        if warns and self.state.damaged_slot is not None:
            warn(
                f"{path}: commit slot {self.state.damaged_slot} is damaged; using the other, "
                f"which may lack the spectra added last; {REPAIR}"
            )
        self.settings = self.state.settings
        self.first_sids = offsets_of(self.state.segments["spectra"])
        self.spectra = int(self.first_sids[-1])
        self.disk = paging.DiskWatch()
        self.is_metered = False  # whether mapped pages count against a limit of memory
        self._numbers = range(len(self.state.segments))

    @shared_property
    def segments(self) -> list[Segment]:
        return [
            Segment(
                self.map, self.state.segments[number], first_sid, f"{self.path}: segment {number}"
            )
            for number, first_sid in zip(self._numbers, self.first_sids.tolist())
        ]

    def part(self, first: int, last: int) -> "MappedIndex":
        """A view with only some of the segments. SIDs stay those of the whole."""
        view = copy.copy(self)
        view.__dict__.pop("segments", None)
        view._numbers, view.first_sids = range(first, last), self.first_sids[first : last + 1]
        return view

    def release(self) -> None:
        """Follows each call of a kernel. If pages are metered, give up those read so far."""
        self.disk.end()
        if self.is_metered:
            paging.release(self.map)

    def total(self, column: str) -> int:
        """The sum of one column of the table of segments."""
        return int(self.state.segments[column].sum())

    def sources(self) -> list[Run]:
        """The inputs in order of SID."""
        merged: list[Run] = []
        for run in (run for segment in self.segments for run in segment.runs):
            if merged and merged[-1].origin == run.origin:
                run = Run(run.origin, merged.pop().spectra + run.spectra)
            merged.append(run)
        return merged

    def info(self) -> dict[str, Any]:
        return {
            "format_version": layout.VERSION,
            "spectra": self.spectra,
            "peaks": self.total("peaks"),
            "peaks_past_last_bucket": self.total("peaks") - self.total("postings"),
            "segments": len(self.state.segments),
            "bytes": self.state.commit.end,
            "bucket_width": self.settings.bucket_width,
            "buckets": self.settings.buckets,
            "searchable": self.settings.searchable,
            "cleaning": self.settings.cleaning._asdict(),
            "sources": [{"name": r.origin.name, "spectra": r.spectra} for r in self.sources()],
        }
