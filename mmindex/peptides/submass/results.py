"""What a submass search found: its pieces, and the proteins ranked by them."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.digestion import Digest, sites_of
from mmindex.peptides.proteins import Proteins
from mmindex.peptides.submass.scale import Scale
from mmindex.spectra.peaks import offsets_of
from mmindex.tables.columns import Column
from mmindex.tables.table import Listing, Table


class Submass(NamedTuple):
    """A piece of a protein.

    Positions count from 1, inclusive. `error` is asked less found, in Da.
    """

    mass: float
    protein: str
    start: int
    end: int
    peptide: str
    error: float


class RankedProtein(NamedTuple):
    """`score` is -log10 of the chance of so many matches; `e_value` is that × the proteins."""

    rank: int
    protein: str
    score: float
    e_value: float
    matched_masses: int
    expected_masses: float
    coverage: float


COLUMNS = (
    Column("mass", float, "As it was asked for"),
    Column("protein", str, "The accession"),
    Column("start", int, "The piece's first residue, from 1"),
    Column("end", int, "Its last residue"),
    Column("peptide", str, "In ProForma"),
    Column("error", float, "The mass asked for less the piece's, in Da"),
)
RANKED_COLUMNS = (
    Column("rank", int, "From 1"),
    Column("protein", str, "The accession"),
    Column("score", float, "-log10 of the chance of so many matches"),
    Column("e_value", float, "That chance times the number of proteins"),
    Column("matched_masses", int, "The masses that some piece of it weighs"),
    Column("expected_masses", float, "How many would by chance"),
    Column("coverage", float, "The share of its residues in those pieces"),
)


def bounds(hits: Array) -> tuple[Array, Array]:
    return (hits >> np.uint64(32)).astype(np.int64), hits.astype(np.uint32).astype(np.int64)


def _log_tail(trials: int, successes: int, chance: float, log_factorials: Array) -> float:
    """The logarithm of the binomial chance of so many successes or more."""
    chance = min(chance, 1 - 1e-12)
    counts = np.arange(successes, trials + 1)
    ways = log_factorials[trials] - log_factorials[counts] - log_factorials[trials - counts]
    terms = ways + counts * math.log(chance) + (trials - counts) * math.log1p(-chance)
    return min(float(terms.max() + np.log(np.exp(terms - terms.max()).sum())), 0.0)


class Submasses(Table[Submass]):
    """The pieces found, by mass as given, then by protein, start and end.

    Rows are made on demand.
    """

    _columns, _noun = COLUMNS, ("piece", "pieces")

    def __init__(
        self,
        proteins: Proteins,
        masses: list[float],
        hits: list[Array],
        scale: Scale,
        digest: Digest,
        notes: list[str],
    ) -> None:
        self._proteins, self._masses, self._hits = proteins, masses, hits
        self._scale, self._digest, self._notes = scale, digest, notes
        self._ends: list[int] = offsets_of([len(own) for own in hits]).tolist()

    def __len__(self) -> int:
        return self._ends[-1]

    def __iter__(self) -> Iterator[Submass]:
        for mass, hits in zip(self._masses, self._hits):
            for first in range(0, len(hits), 1 << 16):
                yield from self._rows(mass, hits[first : first + (1 << 16)])

    def _row(self, number: int) -> Submass:
        which = bisect_right(self._ends, number) - 1
        return next(
            self._rows(self._masses[which], self._hits[which][number - self._ends[which] :][:1])
        )

    def _rows(self, mass: float, hits: Array) -> Iterator[Submass]:
        proteins, (starts, stops) = self._proteins, bounds(hits)
        owners = proteins.owners(starts)
        for owner, first, start, stop in zip(
            *(a.tolist() for a in (owners, proteins.starts[owners], starts, stops))
        ):
            peptide, found = self._scale.describe(proteins.letters[start:stop])
            place = start - first + 1, stop - first
            yield Submass(
                mass, proteins.accessions[owner], *place, peptide, round(mass - found, 6) + 0.0
            )

    def ranked_table(self) -> Table[RankedProtein]:
        """`ranked` as columns."""
        return Listing(self.ranked(), RANKED_COLUMNS, self._notes)

    def ranked(self) -> list[RankedProtein]:
        """The proteins that match any mass, least likely by chance first.

        A mass that the database matches h times is matched by a protein with the share s of its
        peptides with the chance 1 - exp(-h × s). So a long protein is expected to match more. The
        chance of its count is the binomial tail at the mean of those chances.
        """
        proteins, distinct = self._proteins, dict(zip(self._masses, self._hits))
        sizes = np.diff(proteins.starts) - 1
        if self._digest.ends_needed:
            sizes = np.maximum(sites_of(proteins, self._digest).peptides_of_each, 1)
        shares = sizes / max(sizes.sum(), 1)
        matched, expected = np.zeros(len(proteins), int), np.zeros(len(proteins))
        depth = np.zeros(len(proteins.text) + 1, np.int32)
        for hits in distinct.values():
            starts, stops = bounds(hits)
            matched[proteins.owners(starts)] += 1
            expected -= np.expm1(-len(hits) * shares)
            np.add.at(depth, starts, 1)
            np.add.at(depth, stops, -1)
        covered = np.add.reduceat(np.cumsum(depth) > 0, proteins.starts[:-1], dtype=int)
        coverage = covered / np.maximum(np.diff(proteins.starts) - 1, 1)
        trials = len(distinct)
        log_factorials = np.array([math.lgamma(count + 1) for count in range(trials + 1)])
        tails = sorted(
            (_log_tail(trials, matched[p], expected[p] / trials, log_factorials), p)
            for p in np.flatnonzero(matched).tolist()
        )
        return [
            RankedProtein(
                rank,
                proteins.accessions[p],
                round(-tail / math.log(10), 3) + 0.0,
                float(f"{math.exp(tail) * len(proteins):.3g}"),
                int(matched[p]),
                round(float(expected[p]), 3),
                round(float(coverage[p]), 3),
            )
            for rank, (tail, p) in enumerate(tails, 1)
        ]
