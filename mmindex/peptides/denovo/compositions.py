"""Masses as sums of residues: how many sequences each has, and its compositions.

Masses are summed as whole numbers of 1e-11 Da, which is exact for formulas, and only a finished
sum is put in a bin. So no rounding of a residue can move a composition to another bin.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array, ffi, lib, pointer
from mmindex.peptides.denovo.alphabet import Token
from mmindex.peptides.denovo.options import DenovoOptions

UNITS = 10**11
RESOLUTION, INDEX_MASS = DenovoOptions.resolution, DenovoOptions.index_mass
HEAVIEST_COMPOSED = 3000
_MOST_SUMS, _MOST_BINS, _MOST_LISTED = 1 << 25, 1 << 24, 5_000_000


def _whole(residues: Sequence[Token]) -> Array:
    return np.array([round(token.mass * UNITS) for token in residues], np.int64)


def _distinct_sums(masses: Array, limit: float) -> tuple[Array, Array]:
    """Every sum up to a limit in Da, and the number of its sequences."""
    sums, sequences = np.empty(_MOST_SUMS, np.int64), np.empty(_MOST_SUMS)  # touched only as used
    count = ffi.new("size_t *", _MOST_SUMS)
    out = pointer(sums), pointer(sequences), count
    if lib.mm_distinct_sums(pointer(masses), len(masses), round(limit * UNITS), *out):
        raise UsageError(
            f"these residues make over {_MOST_SUMS:,} distinct masses up to {limit:g} Da, which "
            "is the limit; give a lower mass or fewer modifications"
        )
    return sums[: count[0]], sequences[: count[0]]


class CompositionIndex:
    """How ambiguous each mass is: the index of Ulate's thesis.

    Attributes:
        ambiguity: for bin floor(resolution × mass), the number of sequences of one residue or more,
            which is the sum of its compositions' multinomial counts. 0 means no composition.
    """

    def __init__(
        self, residues: Sequence[Token], resolution: int = RESOLUTION, max_mass: float = INDEX_MASS
    ) -> None:
        if not (1 <= resolution <= 10**5 and 200 <= max_mass <= _MOST_BINS / resolution):
            raise UsageError(
                "the index needs a resolution from 1 to 100,000, a mass of 200 Da or more, and at "
                f"most {_MOST_BINS:,} bins"
            )
        self.resolution, self.max_mass = resolution, max_mass
        bins = math.floor(max_mass * resolution) + 1
        sums, sequences = _distinct_sums(_whole(residues), bins / resolution)
        daltons, rest = np.divmod(sums[1:], UNITS)
        places = daltons * resolution + rest * resolution // UNITS
        self.ambiguity: Array = np.bincount(places, sequences[1:], bins)[:bins]


class Composition(NamedTuple):
    """`error` is the mass asked for less the composition's."""

    composition: str
    mass: float
    error: float
    permutations: int


class _Half:
    """The sums of some of the residues. Two halves have far fewer sums than their whole."""

    def __init__(self, residues: Sequence[Token], limit: float) -> None:
        self._names, self._masses = [*map(str, residues)], _whole(residues)
        self.sums, _ = _distinct_sums(self._masses, limit)
        self.compositions, self._needed = np.empty(len(self.sums)), np.empty(len(self.sums), "u1")
        kinds, sums = (pointer(self._masses), len(residues)), (pointer(self.sums), len(self.sums))
        lib.mm_count_compositions(*kinds, *sums, pointer(self.compositions), pointer(self._needed))
        self.spell = functools.lru_cache(1 << 16)(self._spell)

    def _spell(self, at: int, kinds: int = 255) -> list[tuple[str, ...]]:
        """The compositions of sum number `at` from the first few residues."""
        if not at:  # the sum of no residues
            return [()]
        rests = self.sums[at] - self._masses[:kinds]
        places = self.sums.searchsorted(rests)
        fits = (self.sums[places] == rests) & (self._needed[places] <= np.arange(len(rests)) + 1)
        return [
            (*shorter, self._names[k])
            for k in np.flatnonzero(fits).tolist()
            for shorter in self.spell(int(places[k]), k + 1)
        ]


def _composition(names: tuple[str, ...], mass: float, asked: float) -> Composition:
    counts = Counter(names)
    orders = math.factorial(len(names)) // math.prod(map(math.factorial, counts.values()))
    text = " ".join(f"{name}{count}" for name, count in sorted(counts.items()))
    return Composition(text, round(mass, 6), round(asked - mass, 6) + 0.0, orders)


class Decomposer:
    """The compositions within a tolerance of a mass: their number, and the closest ones."""

    def __init__(
        self, residues: Sequence[Token], mass: float, added: float, tolerance: float
    ) -> None:
        """`added` is the part of the mass that is not residues."""
        halves = [[t for t in residues if (t.letter in "GAVLSTNQDEP") == side] for side in (1, 0)]
        self._first, self._second = (_Half(half, mass + tolerance) for half in halves)
        self._mass, self._added, self._target = mass, added, round((mass - added) * UNITS)
        self._reach = round(tolerance * UNITS)
        self._wanted = (self._target - self._first.sums)[::-1]  # rising, so searches are quick
        self._before = np.concatenate([[0], self._second.compositions.cumsum()])
        self.count = self._count(self._reach)

    def _spans(self, reach: int) -> tuple[Array, Array]:
        """For each sum of the first half, those of the second that complete it."""
        sums = self._second.sums
        starts = sums.searchsorted(self._wanted - reach)[::-1].copy()
        stops = sums.searchsorted(self._wanted + reach, "right")[::-1]
        starts[0] = min(max(starts[0], 1), stops[0])  # nothing at all is no composition
        return starts, stops

    def _count(self, reach: int) -> int:
        starts, stops = self._spans(reach)
        return int((self._first.compositions * (self._before[stops] - self._before[starts])).sum())

    def closest(self, limit: int | None) -> Iterator[Composition]:
        """In order of absolute error."""
        if min(self.count, limit or self.count) > _MOST_LISTED:
            raise UsageError(
                f"there are {self.count:,} compositions; give a limit of at most {_MOST_LISTED:,}"
            )
        reach = self._reach
        while reach and limit and self._count(reach // 4) >= limit:
            reach //= 4
        starts, stops = self._spans(reach)
        sizes = stops - starts
        first = np.repeat(np.arange(len(sizes)), sizes)
        second = np.arange(len(first)) + np.repeat(stops - sizes.cumsum(), sizes)
        masses = self._first.sums[first] + self._second.sums[second]
        every = (
            _composition(a + b, int(masses[at]) / UNITS + self._added, self._mass)
            for at in np.lexsort((masses, np.abs(masses - self._target)))
            for a, b in product(
                self._first.spell(int(first[at])), self._second.spell(int(second[at]))
            )
        )
        return islice(every, limit or None)
