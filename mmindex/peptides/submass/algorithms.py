"""The four algorithms' tables and kernels, on whole-number masses."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import Error
from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.parallel import interruptible, run_all, shared_property, stop_flag
from mmindex.peptides.proteins import Proteins
from mmindex.peptides.submass.options import MAX_BLOCK, SubmassOptions
from mmindex.spectra.peaks import offsets_of
from mmindex.system.memory import require_memory

Tables = dict[str, Array]

# What one residue scanned and one table entry sorted cost, in nanoseconds, as measured on yeast.
_SCAN_COST, _ENTRY_COST = 5, 25
_THREAD_RESIDUES = 200_000


class Shape(NamedTuple):
    """All that a table depends on, but for the proteins, their weights and its largest mass."""

    algorithm: str
    block: int = SubmassOptions.block
    indices: int = SubmassOptions.indices
    first: bool = False


class Weighted:
    """Proteins with a weight for each letter. One with none (0) outweighs `max_mass`."""

    def __init__(self, proteins: Proteins, weights: Array, max_mass: int) -> None:
        self.proteins = proteins
        self.max_mass = max_mass
        self.weights = np.where((weights > 0) & (weights <= max_mass), weights, max_mass + 1)
        self.start_bits = len(proteins.text).bit_length()
        if (max_mass + 1) * int(np.diff(proteins.starts).max()) >> 62:
            raise Error(f"{proteins.name}: a protein is too long for a search of so large a mass")

    @shared_property
    def prefix(self) -> Array:
        """With separators after the end, so that a last block is whole."""
        prefix = np.full(len(self.proteins.text) + 1 + MAX_BLOCK, self.max_mass + 1, np.uint64)
        prefix[0] = 0
        prefix[1:-MAX_BLOCK] = self.weights.take(self.proteins.text)
        return np.cumsum(prefix, out=prefix)

    def _list(self, keys: Any) -> Array:
        ends, starts = np.empty(len(self.proteins), np.int64), pointer(self.proteins.starts)
        text = pointer(self.prefix), starts, len(ends), self.max_mass, self.start_bits
        lib.mm_list_submasses(*text, keys, pointer(ends))
        return ends

    @shared_property
    def piece_ends(self) -> Array:
        """The number of pieces in each protein and those before it."""
        return self._list(ffi.NULL)

    def require(self, algorithm: str, size: float) -> None:
        what = f"{self.proteins.name}: the {algorithm} table"
        require_memory(size, what, "bound it with --max-mass, or use --algorithm linsearch")

    def pieces(self, algorithm: str, bytes_each: float) -> Array:
        self.require(algorithm, bytes_each * int(self.piece_ends[-1]))
        if self.max_mass >> (63 - self.start_bits):
            raise Error(f"{self.proteins.name}: too large a mass for {algorithm}; use linsearch")
        keys = np.empty(self.piece_ends[-1], np.uint64)
        self._list(pointer(keys))
        return keys

    def sort(self, keys: Array) -> None:
        spare = pointer(np.empty_like(keys))
        lib.mm_sort_submasses(pointer(keys), len(keys), self.max_mass, self.start_bits, spare)


def choose(text: Weighted, masses: int) -> str:
    """Linsearch, unless there are masses enough to pay for Binsearch's table and it fits."""
    scanning = _SCAN_COST * len(text.proteins.text) * masses
    if masses < 10 or scanning < _ENTRY_COST * int(text.piece_ends[-1]):
        return "linsearch"
    try:
        text.require("binsearch", 3 * 16 * int(text.piece_ends[-1]))  # and leaves most memory free
    except Error:
        return "linsearch"
    return "binsearch"


def _lookup_tables(text: Weighted, size: int) -> Tables:
    """One table for each distinct pair of block contents that a piece can start and end in."""
    blocks = len(text.proteins.text) // size + 1
    grid = text.prefix[: blocks * size].reshape(blocks, size)
    within = (grid - grid[:, :1]).view(np.int64)
    # Steps are capped so that this sum cannot wrap; a capped one is out of reach either way.
    firsts = offsets_of(
        np.minimum(np.diff(grid[:, 0]).view(np.int64), within[:-1, -1] + text.max_mass + 1)
    )
    reach = firsts.searchsorted(firsts + within[:, -1] + text.max_mass, "right") - np.arange(blocks)
    pair_starts = offsets_of(reach)
    text.require("lookup", 48 * int(pair_starts[-1]))

    contents, kinds = np.unique(within.view(f"V{8 * size}").ravel(), return_inverse=True)
    left = np.repeat(np.arange(blocks), reach)
    right = left + np.arange(len(left)) - pair_starts[left]
    needed, pairs = np.unique(kinds[left] * len(contents) + kinds[right], return_inverse=True)
    text.require("lookup", 8 * len(needed) * (size + 2) ** 2)
    coded = contents.view(np.int64).reshape(-1, size) * 256
    steps = np.arange(size)
    lefts = (16 * steps - coded)[needed // len(contents)]
    rights = (coded + steps)[needed % len(contents)]
    tables = (lefts[:, :, None] + rights[:, None, :]).reshape(len(needed), -1)
    tables.sort()
    return {"pair_starts": pair_starts, "pairs": pairs.astype(np.uint32), "tables": tables.ravel()}


def _cluster_tables(text: Weighted, indices: int, first: bool) -> Tables:
    keys, proteins = text.pieces("cluster", 16 + 4 + 16 / indices), text.proteins
    for start, stop in pairwise([0, *text.piece_ends.tolist()]):
        text.sort(keys[start:stop])
    starts = np.empty(len(proteins) + 1, np.int64)
    table = ffi.new("mm_cluster_table *", {"interval_starts": pointer(starts), "indices": indices})
    sorted_keys = pointer(keys), pointer(text.piece_ends), len(proteins), text.start_bits
    check(lib.mm_build_clusters(*sorted_keys, len(proteins.text), first, table))
    text.require("cluster", int(starts[-1]) * (16 + 4 * indices))
    bounds = np.empty(2 * starts[-1], np.int64)
    positions = np.empty(indices * starts[-1], np.uint32)
    table.bounds, table.positions = pointer(bounds), pointer(positions)
    check(lib.mm_build_clusters(*sorted_keys, len(proteins.text), first, table))
    return {"interval_starts": starts, "bounds": bounds, "positions": positions}


def preprocess(text: Weighted, shape: Shape) -> Tables:
    if shape.algorithm == "binsearch":
        keys = text.pieces("binsearch", 16)
        text.sort(keys)
        return {"keys": keys}
    if shape.algorithm == "lookup":
        return _lookup_tables(text, shape.block)
    return _cluster_tables(text, shape.indices, shape.first) if shape.algorithm == "cluster" else {}


def kernel_of(
    text: Weighted, shape: Shape, tables: Tables, part: tuple[int, int]
) -> Callable[[Any], int]:
    """A function of an mm_submass_job. Only Linsearch keeps to a `part` of the proteins."""
    proteins, starts = text.proteins, pointer(text.proteins.starts)
    if shape.algorithm == "linsearch":
        some = pointer(proteins.text), starts + part[0], part[1] - part[0], pointer(text.weights)
        return lambda job: int(lib.mm_linsearch(*some, job))
    prefix, arrays = pointer(text.prefix), {name: pointer(array) for name, array in tables.items()}
    if shape.algorithm == "binsearch":
        keys = arrays["keys"], len(tables["keys"]), text.start_bits
        return lambda job: int(lib.mm_binsearch(prefix, len(proteins.text), *keys, job))
    if shape.algorithm == "lookup":
        sizes = {
            "blocks": len(tables["pair_starts"]) - 1,
            "table_count": len(tables["tables"]) // shape.block**2,
        }
        pairs = ffi.new("mm_lookup_table *", {**arrays, **sizes, "block": shape.block})
        return lambda job: int(lib.mm_lookup(prefix, pairs, job))
    intervals = ffi.new("mm_cluster_table *", {**arrays, "indices": shape.indices})
    return lambda job: int(lib.mm_cluster(prefix, starts, len(proteins), intervals, job))


def run_kernel(
    kernel: Callable[[Any], int], low: Array, high: Array, first: bool
) -> tuple[Array, Array]:
    """The hits, and where those of each mass end."""
    ends, room = np.zeros(len(low), np.int64), 1 << 20
    while True:
        hits = np.empty(room, np.uint64)
        job = [pointer(low), pointer(high), len(low), first, pointer(hits), room, pointer(ends)]
        status = kernel(ffi.new("mm_submass_job *", [*job, stop_flag()]))
        if status != lib.MM_FULL:
            check(status, "the table")
            return hits, ends
        room = int(ends[-1])
        require_memory(24 * room, f"a list of {room:,} pieces", "use a narrower --tolerance")


def find(
    text: Weighted, shape: Shape, tables: Tables, low: Array, high: Array, threads: int
) -> list[Array]:
    """For each window of masses, its pieces as start << 32 | stop, in order."""
    starts = text.proteins.starts
    shares = max(min(threads, len(low) * int(starts[-1]) // _THREAD_RESIDUES), 1)
    if shape.algorithm == "linsearch":
        cuts = starts.searchsorted(np.arange(shares + 1) * int(starts[-1]) // shares).tolist()
        jobs = [(part, slice(0, len(low))) for part in pairwise(cuts)]
    else:
        cuts = [len(low) * share // shares for share in range(shares + 1)]
        jobs = [((0, 0), slice(*pair)) for pair in pairwise(cuts)]
    kernels = [(kernel_of(text, shape, tables, part), some) for part, some in jobs]

    def run(job: tuple[Callable[[Any], int], slice]) -> tuple[Array, Array]:
        return run_kernel(job[0], low[job[1]], high[job[1]], shape.first)

    results = interruptible(lambda jobs: run_all(run, jobs), kernels)
    parts: list[list[Array]] = [[] for _ in low]
    for (_, some), (hits, ends) in zip(jobs, results):
        for own, (start, stop) in zip(parts[some], pairwise([0, *ends.tolist()])):
            own.append(hits[start:stop])
    ordered = [np.sort(np.concatenate(own)) for own in parts]
    return [hits[np.append(True, hits[1:] != hits[:-1])[: len(hits)]] for hits in ordered]
