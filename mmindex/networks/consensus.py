"""Groups of repeated spectra, and one spectrum for each."""

import json
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np

from mmindex import files
from mmindex.errors import spectra_count
from mmindex.formats import writers
from mmindex.index.columns import stored_cells
from mmindex.native import Array
from mmindex.networks.counts import Sparse
from mmindex.networks.grouping import evenly_chosen
from mmindex.networks.merging import merged_peaks
from mmindex.parallel import ordered_map
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import Tolerance
from mmindex.tables.columns import Column
from mmindex.tables.frame import Frame, taken

MEMBER_COLUMNS = (
    Column("source", str, "The spectrum's file"),
    Column("query", int, "Its place there, from 0", -1),
    Column("title", str, "Its title"),
    Column(
        "group", int, "The place of its consensus spectrum, from 0, which is also its FEATURE_ID"
    ),
)
_CHUNK_SPECTRA = 1 << 14
_MOST_MERGED = 10_000  # of a group's spectra give their peaks


def _means(values: Array, groups: Array, decimals: int) -> Array:
    is_known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(
            (np.bincount(groups, np.nan_to_num(values)) / np.bincount(groups, is_known)).round(
                decimals
            )
        )


def _take_known_ions(rows: Array, members: Array, groups: Array) -> None:
    """Give each group's row the charge and polarity that its members know."""
    has_charge = members["charge"] != 0
    for is_known in has_charge, has_charge & (members["more_charges"] == 0):
        known, firsts = np.unique(groups[is_known], return_index=True)
        for key in ("charge", "more_charges"):
            rows[key][known] = members[key][is_known][firsts]
    rows["polarity"] = np.sign(np.bincount(groups, members["polarity"]))


def _fields(
    first: int, names: list[Any], sources: list[Any], ends: list[int]
) -> tuple[Array, Array]:
    """Those of the groups from `first`, packed. The members' sources come group by group."""
    quoted, texts = {file: json.dumps(file or "") for file in set(sources)}, []
    for group, (name, (start, stop)) in enumerate(zip(names, pairwise(ends)), first):
        own = sources[start:stop]
        is_mixed = own.count(own[0]) < len(own)
        counts = Counter(own).items() if is_mixed else [(own[0], len(own))]
        listed = ", ".join([f"{quoted[file]}: {count}" for file, count in counts])
        texts.append(
            f"TITLE\0{name or f'group {group}'}\0FEATURE_ID\0{group}\0"
            f"MEMBERS\0{len(own)}\0COUNTS\0{{{listed}}}\0".encode(errors="replace")
        )
    return offsets_of([*map(len, texts)]), np.frombuffer(b"".join(texts), np.uint8)


class Consensus:
    """One spectrum for each group, in the order of their first members.

    Attributes:
        members: a table of where every input spectrum went.
        notes: what the job skipped or had to interpret.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        groups: Array,
        tolerance: Tolerance,
        notes: list[str],
        threads: int = 1,
    ) -> None:
        cells = stored_cells(snapshot.index, snapshot.stored, np.arange(len(groups)), ["title"])
        _, names, sources, positions, *_, titles = cells.values()
        self.members = Frame(dict(zip(MEMBER_COLUMNS, (sources, positions, titles, groups))))
        self.notes, self._threads = notes, threads
        order, ends = np.argsort(groups, kind="stable"), offsets_of(np.bincount(groups))
        cuts = np.unique(ends.searchsorted([*range(0, len(groups), _CHUNK_SPECTRA), len(groups)]))

        def merge(bounds: tuple[int, int]) -> Batch:
            first, last = bounds
            sids, own_ends = order[ends[first] : ends[last]], ends[first : last + 1] - ends[first]
            own, is_merged = groups[sids] - first, evenly_chosen(np.diff(own_ends), _MOST_MERGED)
            merged = snapshot.stored.take(sids[is_merged], ())
            members = merged.rows if is_merged.all() else snapshot.stored.records(sids, ()).rows
            rows = members[own_ends[:-1]]
            rows["position"] = np.arange(first, last)
            _take_known_ions(rows, members, own)
            for key, decimals in (("precursor_mz", 6), ("retention_time", 3)):
                rows[key] = _means(members[key], own, decimals)
            named = taken(names, sids[own_ends[:-1]]).tolist()
            text = _fields(first, named, taken(sources, sids).tolist(), own_ends.tolist())
            sizes = np.diff(own_ends).clip(max=_MOST_MERGED)
            return Batch(*merged_peaks(merged, own[is_merged], sizes, tolerance), rows, *text)

        self._batches = list(ordered_map(merge, pairwise(cuts.tolist()), threads))

    def __len__(self) -> int:
        return sum(map(len, self._batches))

    def __iter__(self) -> Iterator[Spectrum]:
        return chain.from_iterable(self._batches)

    def __repr__(self) -> str:
        return f"<Consensus: {len(self):,} groups of {spectra_count(len(self.members))}>"

    def counts(self) -> dict[str, Array]:
        """For each file, how many of its spectra each group has."""
        return {file: own.dense(len(self)) for file, own in sparse_counts(self).items()}

    def write(self, out: files.PathLike | BinaryIO, format: str = "mgf") -> None:
        """As "mgf", "msp" or "jsonl"."""
        writers.check_format(format)

        def text_of(batch: Batch) -> bytes:
            return writers.as_text(batch, format, int(batch.rows["position"][0]))

        with files.stream_to(out) as stream:
            for text in ordered_map(text_of, self._batches, min(self._threads, 2)):
                stream.write(text)

    def summary(self) -> list[str]:
        return [f"Merged {spectra_count(len(self.members))} into {len(self):,}"]


def sparse_counts(consensus: Consensus) -> dict[str, Sparse]:
    """For each file, the groups that have spectra of it, and how many."""
    numbers: dict[str, int] = {}
    codes = [numbers.setdefault(file or "", len(numbers)) for file in consensus.members["source"]]
    size = len(consensus)
    keys = np.array(codes, np.int64) * size + consensus.members["group"]
    keys, counts = np.unique(keys, return_counts=True)
    ends = keys.searchsorted(size * np.arange(len(numbers) + 1)).tolist()
    return {
        file: Sparse(keys[start:stop] % size, counts[start:stop].astype(float))
        for file, (start, stop) in zip(numbers, pairwise(ends))
    }


def batches_in(consensus: Consensus) -> list[Batch]:
    """The consensus spectra as they are indexed."""
    return consensus._batches
