"""An index file, mapped for reading."""

import contextlib
import copy
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mmindex.errors import BadIndexError, cause
from mmindex.index import layout
from mmindex.index.ranges import Ranges
from mmindex.index.state import REPAIR, State, read_state
from mmindex.native import Array, lib
from mmindex.notes import warn
from mmindex.parallel import shared_property
from mmindex.spectra.batch import Origin
from mmindex.spectra.file_identity import display_names
from mmindex.spectra.peaks import offsets_of
from mmindex.system import descriptors, paging


class Run(NamedTuple):
    """Consecutive spectra of one origin."""

    origin: Origin
    spectra: int


class Segment:
    """One segment's sections, as arrays over the map. Nothing is read until it is asked for."""

    def __init__(
        self, mapping: Array, entry: Any, first_sid: int, label: str, settings: layout.IndexSettings
    ) -> None:
        self.settings = settings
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

    def checked(self, name: str, dtype: DTypeLike) -> Array:
        """A small section of the whole segment, once its checksum is seen to hold."""
        data = self.section(name, dtype)
        self.will_need(data)
        if layout.checksum(data) != self.sections[name, 0][2]:
            raise self.damaged(f"section {name}", "the checksum is wrong")
        return data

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
        text = self.checked(layout.SOURCES, np.uint8)
        with contextlib.suppress(ValueError, TypeError, KeyError):
            runs = [
                Run(Origin(run["name"], run["fingerprint"]), int(run["spectra"]))
                for run in json.loads(text.tobytes())
            ]
            if sum(run.spectra for run in runs) == self.spectra:
                return runs
        raise self.damaged(f"section {layout.SOURCES}", "it cannot be read")


class MappedIndex:
    """One committed state of an index file. The map lives as long as any array over it.

    Attributes:
        entries: the rows of the segments that hold spectra.
        next_sid: how many SIDs have been given out, those of removed spectra included.
    """

    def __init__(
        self,
        path: str,
        warns: bool = True,
        commit: layout.Commit | None = None,
        state: State | None = None,
    ) -> None:
        """A writer passes the `state` that it has just read."""
        self.path = path
        try:
            with descriptors.open_to_read(path) as file:
                paging.no_read_ahead(file.fileno())
                self.state = state or read_state(file.fileno(), path, commit)
                self.map = paging.map_file(file.fileno(), self.state.commit.end)
        except OSError as error:
            raise BadIndexError(f"{path}: cannot open: {cause(error)}") from None
        if warns and self.state.damaged_slot is not None:
            warn(
                f"{path}: commit slot {self.state.damaged_slot} is damaged; using the other, "
                f"which may lack the spectra added last; {REPAIR}"
            )
        self.settings = self.state.settings
        rows = self.state.segments
        self._is_removal = (rows["tag"] == layout.REMOVAL) | (rows["tag"] == layout.ERASURE)
        self.entries = rows[~self._is_removal] if self._is_removal.any() else rows
        self.first_sids = offsets_of(self.entries["spectra"])
        self.next_sid = int(self.first_sids[-1])
        self.disk = paging.DiskWatch(self.map)
        self.is_metered = False  # whether mapped pages count against a limit of memory
        self._numbers = range(len(self.entries))
        self._whole: MappedIndex | None = None

    def segment(self, number: int) -> Segment:
        first_sid = int(self.first_sids[number - self._numbers.start])
        label = f"{self.path}: segment {number}"
        return Segment(self.map, self.entries[number], first_sid, label, self.settings)

    @shared_property
    def segments(self) -> list[Segment]:
        return [*map(self.segment, self._numbers)]

    @shared_property
    def removals(self) -> list[Segment]:
        """Segments of no spectra, which each list some SIDs as removed."""
        return [
            Segment(self.map, entry, 0, f"{self.path}: removal {number}", self.settings)
            for number, entry in enumerate(self.state.segments[self._is_removal])
        ]

    def rows_from(self, first: int) -> list[Segment]:
        """The segments and removals from a row of the table onwards."""
        removals = int(self._is_removal[:first].sum())
        return [*self.segments[first - removals :], *self.removals[removals:]]

    def removed_by(self, removals: Iterable[Segment]) -> Ranges:
        parts = [np.empty(0, np.int64)]
        for one in removals:
            parts.append(one.checked(layout.REMOVED, "<i8"))
            if len(parts[-1]) % 2 or ((parts[-1] < 0) | (parts[-1] > self.next_sid)).any():
                raise one.damaged(f"section {layout.REMOVED}", "its SIDs are out of range")
        return Ranges(np.concatenate(parts))

    @shared_property
    def removed(self) -> Ranges:
        return self.removed_by(self.removals)

    @shared_property
    def unerased(self) -> Ranges:
        """The removed spectra whose bytes are still in the file."""
        return self.removed_by(one for one in self.removals if one.entry["tag"] == layout.REMOVAL)

    @shared_property
    def spectra(self) -> int:
        return self.next_sid - len(self.removed) if self._is_removal.any() else self.next_sid

    def removed_in(self, segment: Segment, block: int) -> Array | None:
        """For each of a block's spectra whether it is removed, or None if none is."""
        if self.spectra == self.next_sid:
            return None
        ends = segment.first_sid + segment.block_starts[block : block + 2]
        edges = self.removed.rows.ravel()
        first, last = edges.searchsorted(ends, "right")
        sizes = np.diff(np.concatenate([ends[:1], edges[first:last], ends[1:]]))
        is_removed = np.repeat(np.arange(first, last + 1) % 2 == 1, sizes)
        return is_removed if is_removed.any() else None

    def removed_bits(self, segment: Segment, block: int) -> Array | None:
        """The same as the kernels take it."""
        if (is_removed := self.removed_in(segment, block)) is None:
            return None
        whole = np.pad(is_removed, (0, lib.MM_BLOCK_SPECTRA - len(is_removed)))
        return np.packbits(whole, bitorder="little").view(np.uint64)

    def removed_bits_of_segment(self, segment: Segment) -> Array | None:
        """The same for all of a segment's spectra."""
        blocks = [self.removed_in(segment, block) for block in range(segment.blocks)]
        if all(one is None for one in blocks):
            return None
        sizes = np.diff(segment.block_starts).tolist()
        parts = [np.zeros(size, bool) if one is None else one for one, size in zip(blocks, sizes)]
        return np.packbits(
            np.concatenate([*parts, np.zeros(-segment.spectra % 64, bool)]), bitorder="little"
        ).view(np.uint64)

    @property
    def whole(self) -> "MappedIndex":
        """The index that this is a view of, or else itself.

        A file's name must tell it from all the files of that index, and not only those in the view.
        """
        return self._whole or self

    def _view(self) -> "MappedIndex":
        view = copy.copy(self)
        view._whole = self.whole
        return view

    def without(self, left_out: Ranges) -> "MappedIndex":
        """A view in which these count as removed. They must include those that are."""
        view = self._view()
        vars(view).update(removed=left_out, spectra=self.next_sid - len(left_out))
        return view

    def part(self, first: int, last: int) -> "MappedIndex":
        """A view with only some of the segments. SIDs stay those of the whole."""
        view = self._view()
        vars(view).pop("segments", None)
        view._numbers, view.first_sids = range(first, last), self.first_sids[first : last + 1]
        return view

    def release(self) -> None:
        """Follows each call of a kernel. If pages are metered, give up those read so far."""
        self.disk.end()
        if self.is_metered:
            paging.release(self.map)

    def total(self, column: str) -> int:
        """The peaks or the postings, without those of removed spectra."""
        removed = self.state.segments[column][self._is_removal]
        return int(self.entries[column].sum()) - int(removed.sum())

    def live_runs(self, segment: Segment) -> list[Run]:
        """A segment's runs, each with only the spectra that have not been removed."""
        if self.spectra == self.next_sid:
            return segment.runs
        ends = segment.first_sid + offsets_of([run.spectra for run in segment.runs])
        lost = np.diff(self.removed.below(ends)).tolist()
        return [Run(run.origin, run.spectra - count) for run, count in zip(segment.runs, lost)]

    @shared_property
    def _display_names(self) -> dict[Origin, str | None]:
        return display_names(run.origin for run in self.sources_as_stored())

    def shown(self, origin: Origin) -> Origin:
        """An origin under the name that tells it from the index's other sources."""
        return Origin(self.whole._display_names.get(origin, origin.name), origin.fingerprint)

    def sources(self) -> list[Run]:
        """The inputs in order of SID. Different files have different names."""
        return [Run(self.shown(run.origin), run.spectra) for run in self.sources_as_stored()]

    def file_names(self) -> list[str]:
        """The names of the inputs that have one. A view gives those of the whole index."""
        return [run.origin.name for run in self.whole.sources() if run.origin.name]

    def sources_as_stored(self) -> list[Run]:
        """The inputs in order of SID, under the names that they were given by."""
        merged: list[Run] = []
        for run in (run for one in self.segments for run in self.live_runs(one) if run.spectra):
            if merged and merged[-1].origin == run.origin:
                run = Run(run.origin, merged.pop().spectra + run.spectra)
            merged.append(run)
        return merged

    def sources_tagged(self, tag: int) -> list[Run]:
        """Those of the segments with one tag, which is how `add` avoids reading them all."""
        segments = map(self.segment, np.flatnonzero(self.entries["tag"] == tag).tolist())
        return [run for one in segments for run in self.live_runs(one) if run.spectra]

    def info(self) -> dict[str, Any]:
        return {
            "format_version": self.settings.version,
            "spectra": self.spectra,
            "peaks": self.total("peaks"),
            "peaks_past_last_bucket": self.total("peaks") - self.total("postings"),
            "removed": self.next_sid - self.spectra,
            "removed_but_not_erased": len(self.unerased),
            "segments": len(self.entries),
            "bytes": self.state.commit.end,
            "bucket_width": self.settings.bucket_width,
            "buckets": self.settings.buckets,
            "searchable": self.settings.searchable,
            "lean": self.settings.is_lean,
            "cleaning": self.settings.cleaning.described(),
            "cut_respects_spectrum": self.settings.cleaning.respects_spectrum,
            "sources": [{"name": r.origin.name, "spectra": r.spectra} for r in self.sources()],
        }
