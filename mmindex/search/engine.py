"""Driving the search kernels over the blocks of a mapped index."""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mmindex.errors import InputError
from mmindex.index import layout
from mmindex.index.stored import require_search_sections
from mmindex.native import Array, check, ffi, kernel, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import check_stop, run_all, shared_property, stop_flag
from mmindex.query.reconstruct import Query
from mmindex.search.kernel_hits import HIT, Found, join, merge
from mmindex.search.options import SCORES, SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import KernelSpectra, ions_of
from mmindex.spectra.peaks import gather_runs, offsets_of
from mmindex.spectra.rows import POLARITIES
from mmindex.spectra.spectrum import Spectrum, polarity_sign, query_mz
from mmindex.spectra.tolerance import tolerance_of

Queries = Batch | Spectrum

_HEAP_HITS = 1 << 14  # more than this are gathered range by range, and not in one heap
_RANGE_BLOCKS = 16
_IDENTITY_BLOCKS = 1024  # identity search reads little of each
_FIRST_ROOM = 1 << 12
_RANGE_LISTS = 1 << 20  # query peaks times blocks: the kernel holds the place of a list for each
_THREAD_BLOCKS = 32  # a single query is split only if each thread gets so many


@functools.cache
def share_bounds(score: int) -> Array:
    bounds = np.empty(256 * 256, np.uint16)
    lib.mm_share_bounds(score, pointer(bounds))
    return bounds


def _each(queries: Queries) -> list[Spectrum]:
    return [queries] if isinstance(queries, Spectrum) else list(queries)


def crowded(query: Spectrum) -> InputError:
    place = f"{query.source or 'the queries'}: spectrum {query.position or 0}"
    return InputError(
        f"{place}: over {lib.MM_MOST_PAIRS:,} pairs of its peaks and a library spectrum's are "
        "within the tolerance, which is the limit; centroid or clean them, or narrow --tolerance"
    )


class Search:
    """One kind of search on one snapshot. It reads nothing of the index until it is used."""

    def __init__(self, snapshot: Snapshot, options: SearchOptions) -> None:
        options.check()
        if options.filter:
            from mmindex.search.filtered import FilteredSnapshot

            snapshot = FilteredSnapshot.of(snapshot, options.filter, options.tolerance)
        self.snapshot, self.options, self.mode = snapshot, options, options.chosen_mode
        self.is_shared = not SCORES[options.score].kernel
        self.is_gathered = not 0 < options.top <= _HEAP_HITS
        self.unused = Notes()
        options.note_unused(self.unused)
        if options.min_score > 1 and not self.is_shared:
            self.unused.remark(f"nothing reaches --min-score {options.min_score:g}: 1 is the most")

    def __reduce__(self) -> tuple[type["Search"], tuple[Snapshot, SearchOptions]]:
        return Search, (self.snapshot, self.options)

    def check_index(self) -> None:
        if not self.is_shared:
            require_search_sections(self.snapshot.index, f"the {self.options.score} score")
        elif self.mode != "open" or self.options.polarity or self.options.precursor_delta:
            require_search_sections(self.snapshot.index, "a filter by precursor or polarity")

    @shared_property
    def blocks(self) -> int:
        return sum(segment.blocks for segment in self.snapshot.index.segments)

    @shared_property
    def _bounds(self) -> Array:
        return share_bounds(self._score)

    @property
    def _score(self) -> int:
        return int(getattr(lib, SCORES[self.options.score].kernel or "MM_ENTROPY"))

    @shared_property
    def struct(self) -> Any:
        """The mm_search_options. Its `top` is the room for one query's hits in one range."""
        options, index = self.options, self.snapshot.index
        most = max(min(index.spectra, _RANGE_BLOCKS * layout.BLOCK_SPECTRA), 1)
        fields = {
            "score": self._score,
            "mode": getattr(lib, f"MM_{self.mode.upper().replace('-', '_')}"),
            "tolerance": tolerance_of(options.tolerance),
            "precursor_tolerance": tolerance_of(options.precursor_tolerance),
            "cleaning": index.settings.cleaning.numbers(),
            "min_score": options.min_score,
            "min_matches": min(options.min_matches, (1 << 32) - 1),
            "top": min(options.top or most, most) if self.is_gathered else options.top,
            "polarity": {**POLARITIES, "same": lib.MM_SAME_POLARITY}.get(options.polarity or "", 0),
            "limits_delta": options.precursor_delta is not None,
            **dict(zip(("lowest_delta", "highest_delta"), options.delta_range)),
            "shifts_by_charge": options.shift_by_charge,
            "kernel": kernel(),
            "bounds": pointer(self._bounds),
        }
        return ffi.new("mm_search_options *", fields)

    def count_left_out(self, notes: Notes) -> None:
        if self.options.filter and not self.snapshot.index.spectra:
            notes.remark(f"{self.snapshot.index.path}: no spectrum fits --filter")
        if self.mode != "open" or self.options.precursor_delta:
            left_out = self.snapshot.table.lacking(self.snapshot.index, "precursor_mz")
            notes.count("left out {} of the index for lack of a precursor", left_out)
        if self.options.polarity in POLARITIES:
            left_out = self.snapshot.table.lacking(self.snapshot.index, "polarity")
            notes.count("left out {} of the index whose polarity is unknown", left_out)

    def count_doubts(self, queries: Queries, notes: Notes) -> None:
        """Count the queries that the index's cleaning or the options may not suit."""
        if self.mode == "open" and self.options.precursor_delta:
            lacking = sum(one.precursor_mz is None for one in _each(queries))
            notes.count("--precursor-delta leaves no hits for {} without a precursor", lacking)
        if isinstance(queries, Spectrum):  # a single search is too short for a second kernel
            mz = queries.mz
            if not len(mz) or (
                mz.item(0) % 1 and mz.item(-1) < (queries.precursor_mz or math.inf) + 5
            ):
                return
        if not self.is_shared:
            cleaning = self.snapshot.index.settings.cleaning
            tolerance = tolerance_of(self.options.tolerance)
            KernelSpectra(queries, cleaning).note_doubts(cleaning, notes, tolerance.at(500) < 0.1)

    def run(self, queries: Queries, threads: int = 1) -> Found:
        """Each query's best hits. With several threads, each takes a range of the blocks."""
        shares = min(threads, self.blocks // _THREAD_BLOCKS)
        if shares < 2:
            return self._in_range(queries, (0, self.blocks))
        ranges = list(pairwise(self.blocks * k // shares for k in range(shares + 1)))
        return merge(run_all(functools.partial(self._in_range, queries), ranges), self.options.top)

    def ranges(self, blocks: tuple[int, int], most: int = 0) -> list[int]:
        """Where to cut some blocks. All the queries go through one range before the next."""
        first, last = blocks
        step = _IDENTITY_BLOCKS if self.mode == "identity" and not self.is_shared else _RANGE_BLOCKS
        if self.snapshot.index.is_metered:
            step = 1
        return [*range(first, max(last, first + 1), min(step, most or step)), last]

    def _in_range(self, queries: Queries, blocks: tuple[int, int]) -> Found:
        top, most = self.options.top, 0
        if self.mode != "identity":
            is_one = isinstance(queries, Spectrum)
            peaks = len(queries) if is_one else np.diff(queries.offsets).max()  # type: ignore[union-attr]
            most = _RANGE_LISTS // (int(peaks) + 1) or 1
        cuts = self.ranges(blocks, most)
        if not self.is_gathered:
            return self._fill(queries, cuts)
        if self.is_shared and isinstance(queries, Batch):
            return join([self._in_range(one, blocks) for one in queries])
        parts: list[Found] = []
        for pair in pairwise(cuts):
            parts.append((self._fill if self.is_shared else self._gather)(queries, pair))
            if top:
                parts.append(merge(parts, top))
        return merge(parts, top)

    def candidates(self, queries: Batch) -> Array:
        """For identity search: how many spectra each query is compared with."""
        index, counts = self.snapshot.index, np.zeros((2, len(queries)), np.int64)
        precursors, ions = (
            pointer(queries.rows["precursor_mz"].copy()),
            pointer(ions_of(queries.rows)),
        )
        asked = self.struct, precursors, ffi.cast("mm_ion *", ions), len(queries)
        for first, last in pairwise(self.ranges((0, self.blocks))):
            blocks = self.snapshot.table.pointer + first, last - first
            lib.mm_count_candidates(*blocks, *asked, index.disk.begin(), pointer(counts[1]))
            index.release()
            counts[0] += counts[1]
        return np.asarray(counts[0])

    def _gather(self, queries: Queries, cuts: Sequence[int]) -> Found:
        """Every hit in one range. The room grows until they fit."""
        index, (first, last) = self.snapshot.index, cuts
        spectra = KernelSpectra(queries, index.settings.cleaning)
        blocks = self.snapshot.table.pointer + first, last - first
        asked = *blocks, self.struct, spectra.struct, spectra.ions
        hits, counts = np.empty(_FIRST_ROOM, HIT), np.zeros(spectra.struct.count, np.int64)
        done, used, is_cold = ffi.new("size_t *"), 0, index.disk.begin()
        while True:
            out = pointer(hits) + used, len(hits) - used, pointer(counts), done
            status = lib.mm_gather(*asked, is_cold, stop_flag(), *out)
            used, is_cold = (
                int(np.maximum(counts[: done[0]], 0).sum()),
                is_cold and self.mode != "identity",
            )
            if status != lib.MM_FULL:
                break
            hits, smaller = np.empty(8 * len(hits), HIT), hits
            hits[:used] = smaller[:used]
        index.release()
        if status == lib.MM_CROWDED:
            raise crowded(_each(queries)[done[0]])
        check(status, index.path)
        del out
        hits.resize(used, refcheck=False)
        return Found(hits, counts)

    def _fill(self, queries: Queries, cuts: Sequence[int]) -> Found:
        count, room = 1 if isinstance(queries, Spectrum) else len(queries), self.struct.top
        hits, counts = np.empty(count * room, HIT), np.zeros(count, np.int64)
        run = self._count_shared if self.is_shared else self._score_spectra
        run(queries, cuts, pointer(hits), pointer(counts))
        if count > 1:
            starts = np.arange(0, len(hits), room)
            hits = gather_runs(hits, starts, offsets_of(np.maximum(counts, 0)))
        elif room > 1000:
            hits.resize(max(counts[0], 0), refcheck=False)
        else:
            hits = hits[: max(counts[0], 0)]
        return Found(hits, counts)

    def _score_spectra(self, queries: Queries, cuts: Sequence[int], hits: Any, counts: Any) -> None:
        index, table = self.snapshot.index, self.snapshot.table
        spectra = KernelSpectra(queries, index.settings.cleaning)
        for first, last in pairwise(cuts):
            asked = self.struct, spectra.struct, spectra.ions
            state = index.disk.begin(), stop_flag()
            status = lib.mm_search(
                table.pointer + first, last - first, *asked, *state, hits, counts
            )
            index.release()
            if status == lib.MM_CROWDED:
                raise crowded(_each(queries)[list(counts).index(lib.MM_CROWDED_QUERY)])
            check(status, index.path)

    def _count_shared(self, queries: Queries, cuts: Sequence[int], hits: Any, counts: Any) -> None:
        index, table = self.snapshot.index, self.snapshot.buckets
        described = self.snapshot.table.pointer if index.settings.searchable else None
        for number, spectrum in enumerate(_each(queries)):
            if not len(spectrum) or (self.mode != "open" and not spectrum.precursor_mz):
                counts[number] = lib.MM_NO_PRECURSOR if len(spectrum) else lib.MM_EMPTY_QUERY
                continue
            query, precursor = Query(table, query_mz(spectrum)), spectrum.precursor_mz or math.nan
            own = hits + number * self.struct.top, counts + number
            for first, last in pairwise(cuts):
                check_stop()
                query.ask_ahead(first, last)
                filters = ffi.NULL if described is None else described + first
                blocks = table.pointer + first, filters, last - first
                status = lib.mm_search_shared(
                    *blocks, self.struct, query.struct, precursor, polarity_sign(spectrum), *own
                )
                index.release()
                check(status, index.path)
