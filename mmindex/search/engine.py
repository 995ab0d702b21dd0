"""Driving the search kernels over the blocks of a mapped index."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mmindex.errors import InputError
from mmindex.index import fine, layout
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra, require_search_sections
from mmindex.native import Array, check, ffi, kernel, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.parallel import check_stop, ordered_map, run_all, shared_property, stop_flag
from mmindex.query.reconstruct import BucketTable, Query
from mmindex.search.options import SearchOptions, as_struct, share_bounds
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum, query_mz

HIT = struct_dtype("mm_hit")
NO_HITS = np.empty(0, HIT)

# A query's hits, best first; or, as a number, the reason that it could not be searched.
Found = Array | int
REASONS = {
    lib.MM_EMPTY_QUERY: "{} among the queries had no peaks, or none after cleaning",
    lib.MM_NO_PRECURSOR: "{} among the queries had no precursor, which this mode needs",
}

_HEAP_HITS = 1 << 14  # more than this are gathered range by range, and not in one heap
_RANGE_BLOCKS = 16
_RANGE_LISTS = 1 << 20  # query peaks times blocks: the kernel holds a window for each
_THREAD_BLOCKS = 32  # a single query is split only if each thread gets so many
_TASK_QUERIES = 32


def _crowded(query: Spectrum) -> InputError:
    place = f"{query.source or 'the queries'}: spectrum {query.position or 0}"
    return InputError(
        f"{place}: over {lib.MM_MOST_PAIRS:,} pairs of its peaks and a library spectrum's are "
        "within the tolerance, which is the limit; centroid or clean them, or narrow --tolerance"
    )


class SearchTable:
    """The blocks of an index's search sections, as the kernels see them."""

    def __init__(self, index: MappedIndex) -> None:
        blocks = []
        for segment in index.segments:
            blocks += [fine.describe(segment, block) for block in range(segment.blocks)]
            index.release()
        self.pointer = ffi.new("mm_search_block[]", [described for described, _ in blocks])
        self.unknown_polarity = sum(unknown for _, unknown in blocks)
        self.no_precursor = index.spectra - sum(block["precursor_count"] for block, _ in blocks)


class Library:
    """The parts of an open index, each made on first use."""

    def __init__(self, index: MappedIndex) -> None:
        self.index = index

    @shared_property
    def buckets(self) -> BucketTable:
        return BucketTable(self.index)

    @shared_property
    def table(self) -> SearchTable:
        return SearchTable(self.index)

    @shared_property
    def stored(self) -> StoredSpectra:
        return StoredSpectra(self.index)


def merge(parts: Sequence[Found], top: int) -> Found:
    """The best of one query's hits from several ranges of blocks."""
    arrays = [part for part in parts if not isinstance(part, int)]
    if len(parts) == 1 or len(arrays) < len(parts):
        return parts[0]
    hits = np.concatenate([NO_HITS, *arrays], dtype=HIT)
    return hits[np.lexsort((hits["sid"], -hits["score"]))[: top or None]]


class Search:
    """One kind of search on one index."""

    def __init__(self, library: Library, options: SearchOptions) -> None:
        self.library, self.index = library, library.index
        self.options = options = options.checked()
        self.is_shared = options.score == "shared-peaks"
        if not self.is_shared:
            require_search_sections(self.index, f"the {options.score} score")
        elif options.mode != "open" or options.polarity:
            require_search_sections(self.index, "a filter by precursor or polarity")
        self.blocks = sum(segment.blocks for segment in self.index.segments)
        self._is_gathered = not 0 < options.top <= _HEAP_HITS
        most = min(self.index.spectra, _RANGE_BLOCKS * layout.BLOCK_SPECTRA)
        self._room = max(min(options.top or most, most), 1) if self._is_gathered else options.top
        self._bounds, cleaning = share_bounds(options.score), self.index.settings.cleaning
        self.struct = as_struct(options, cleaning, self._room, kernel(), self._bounds)
        self.described = library.table.pointer if self.index.settings.searchable else None

    def note_unused(self, given: Collection[str], notes: Notes) -> None:
        if "precursor_tolerance" in given and self.options.mode != "identity":
            why = f"{self.options.mode} mode takes any precursor; see --mode identity"
            notes.unused("--precursor-tolerance", why)
        if "tolerance" in given and self.is_shared:
            notes.unused("--tolerance", "shared-peaks compares the buckets of the index")

    def count_left_out(self, notes: Notes) -> None:
        if self.options.mode != "open":
            left_out = self.library.table.no_precursor
            notes.count("left out {} of the index for lack of a precursor", left_out)
        if self.options.polarity:
            left_out = self.library.table.unknown_polarity
            notes.count("left out {} of the index whose polarity is unknown", left_out)

    def one(self, spectrum: Spectrum, threads: int) -> Found:
        shares = min(threads, self.blocks // _THREAD_BLOCKS)
        if shares < 2:
            return self.in_range([spectrum], (0, self.blocks))[0]
        ranges = list(pairwise(self.blocks * k // shares for k in range(shares + 1)))
        parts = run_all(partial(self.in_range, [spectrum]), ranges)
        return merge([found for (found,) in parts], self.options.top)

    def many(self, spectra: Sequence[Spectrum], threads: int) -> Iterator[Found]:
        if len(spectra) == 1:
            yield self.one(spectra[0], threads)
            return
        size = 1 if self._is_gathered else min(_TASK_QUERIES, -(-len(spectra) // threads))
        tasks = (spectra[start : start + size] for start in range(0, len(spectra), size))
        search = partial(self.in_range, blocks=(0, self.blocks))
        ahead = 1 if self._is_gathered else 8
        for found in ordered_map(search, tasks, threads, ahead, is_long=True):
            yield from found

    def in_range(self, spectra: Sequence[Spectrum], blocks: tuple[int, int]) -> list[Found]:
        """Each query's best hits among some blocks."""
        first, last = blocks
        # All the queries go through one range before the next, while its pages are in memory.
        most = 1 if self.index.is_metered else _RANGE_LISTS // (max(map(len, spectra)) + 1) or 1
        cuts = (
            [*range(first, last, min(_RANGE_BLOCKS, most)), last] if last > first else [first, last]
        )
        if not self._is_gathered:
            return self._run(spectra, cuts)
        best = self._run(spectra, cuts[:2])
        parts = [[found] for found in best]
        for pair in pairwise(cuts[1:]):
            for own, found in zip(parts, self._run(spectra, pair)):
                own.append(found)
                if self.options.top:
                    own[:] = [merge(own, self.options.top)]
        return [merge(own, self.options.top) for own in parts]

    def _run(self, spectra: Sequence[Spectrum], cuts: Sequence[int]) -> list[Found]:
        hits, counts = np.empty((len(spectra), self._room), HIT), ffi.new("int64_t[]", len(spectra))
        run = self._count_shared if self.is_shared else self._score
        run(spectra, cuts, pointer(hits), counts)
        found: list[Found] = []
        for number, count in enumerate(counts):
            own = hits[number, :count]
            found.append(count if count < 0 else own.copy() if self._is_gathered else own)
        return found

    def _score(
        self, spectra: Sequence[Spectrum], cuts: Sequence[int], hits: Any, counts: Any
    ) -> None:
        if len(spectra) == 1:
            offsets, mz, intensity = [0, len(spectra[0])], spectra[0].mz, spectra[0].intensity
        else:
            offsets = offsets_of([len(spectrum) for spectrum in spectra]).tolist()
            mz = np.concatenate([spectrum.mz for spectrum in spectra])
            intensity = np.concatenate([spectrum.intensity for spectrum in spectra])
        precursors = [spectrum.precursor_mz or math.nan for spectrum in spectra]
        queries = offsets, len(spectra), pointer(mz), pointer(intensity), precursors
        for first, last in pairwise(cuts):
            blocks = self.library.table.pointer + first, last - first
            state = self.index.disk.is_cold(), stop_flag()
            status = lib.mm_search(*blocks, self.struct, *queries, *state, hits, counts)
            self.index.release()
            if status == lib.MM_CROWDED:
                raise _crowded(spectra[list(counts).index(lib.MM_CROWDED_QUERY)])
            check(status, self.index.path)

    def _count_shared(
        self, spectra: Sequence[Spectrum], cuts: Sequence[int], hits: Any, counts: Any
    ) -> None:
        table = self.library.buckets
        for number, spectrum in enumerate(spectra):
            if not len(spectrum) or (self.options.mode != "open" and not spectrum.precursor_mz):
                counts[number] = lib.MM_NO_PRECURSOR if len(spectrum) else lib.MM_EMPTY_QUERY
                continue
            query, precursor = Query(table, query_mz(spectrum)), spectrum.precursor_mz or math.nan
            own = hits + number * self._room, counts + number
            for first, last in pairwise(cuts):
                check_stop()
                query.ask_ahead(first, last)
                described = ffi.NULL if self.described is None else self.described + first
                blocks = table.pointer + first, described, last - first
                status = lib.mm_search_shared(*blocks, self.struct, query.struct, precursor, *own)
                self.index.release()
                check(status, self.index.path)
