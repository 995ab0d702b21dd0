"""The peptides that an enzyme makes of some proteins."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.parallel import shared_property
from mmindex.peptides.chemistry import UNKNOWN
from mmindex.peptides.enzymes import ENZYMES, enzyme_name
from mmindex.peptides.proteins import STOP, Proteins, is_among
from mmindex.spectra.peaks import offsets_of

_CHUNK = 1 << 15


class Digest(NamedTuple):
    """How proteins are cut. With `semi`, one end of a peptide may be anywhere."""

    enzyme: str
    missed_cleavages: int
    semi: bool
    min_length: int
    max_length: int

    def checked(self) -> "Digest":
        if self.min_length > self.max_length:
            raise UsageError("--min-length must not be above --max-length")
        return self._replace(enzyme=enzyme_name(self.enzyme))

    @property
    def ends_needed(self) -> int:
        """How many of a peptide's ends must be at a cut."""
        return 0 if self.enzyme == "none" else 1 if self.semi else 2


def cuts(proteins: Proteins, enzyme: str) -> Array:
    """For each position, whether the enzyme cuts before it, or a sequence starts or ends there."""
    before, after = (is_among(proteins.letters, letters) for letters in ENZYMES[enzyme])
    is_cut = np.ones(len(before) + 1, bool)
    np.logical_and(before[:-1], after[1:], out=is_cut[1:-1])
    stops = np.flatnonzero(proteins.text == STOP)
    is_cut[stops] = is_cut[stops + 1] = True
    return is_cut


class Sites:
    """One database under one digest.

    Attributes:
        left_out: the peptides that `peptides` has passed over for a letter of unknown mass.
    """

    def __init__(self, proteins: Proteins, digest: Digest) -> None:
        self.digest, self._proteins = digest, proteins
        self._is_cut = cuts(proteins, digest.enzyme)
        self._cuts_before = offsets_of(self._is_cut)
        self._stops_before = offsets_of(proteins.text == STOP)
        self._unknown_before = offsets_of(np.isin(proteins.text, [*UNKNOWN.encode()]))
        self.left_out = 0

    def allows(self, starts: Array, stops: Array) -> Array:
        """Which of these pieces of the text are peptides of the digest."""
        digest, lengths = self.digest, stops - starts
        allowed = (lengths >= digest.min_length) & (lengths <= digest.max_length)
        allowed &= self._stops_before[starts] == self._stops_before[stops]
        allowed &= self._is_cut[starts].astype(int) + self._is_cut[stops] >= digest.ends_needed
        missed = self._cuts_before[stops] - self._cuts_before[starts + 1]
        return np.asarray(allowed & (missed <= digest.missed_cleavages))

    def peptides(self) -> Iterator[tuple[Array, Array]]:
        """Starts and stops of every peptide in order, some at a time."""
        digest, self.left_out = self.digest, 0
        places, reach = np.arange(len(self._is_cut)), digest.max_length
        if digest.ends_needed == 2:
            places, reach = np.flatnonzero(self._is_cut), digest.missed_cleavages + 1
        steps = np.arange(1, min(reach, len(places)) + 1)
        for first in range(0, len(places), _CHUNK):
            ends = np.arange(first, min(first + _CHUNK, len(places)))[:, None] + steps
            inside = ends < len(places)
            starts, stops = places[(ends - steps)[inside]], places[ends[inside]]
            allowed = self.allows(starts, stops)
            is_known = self._unknown_before[starts] == self._unknown_before[stops]
            self.left_out += int(np.count_nonzero(allowed & ~is_known))
            yield starts[allowed & is_known], stops[allowed & is_known]

    @shared_property
    def peptides_of_each(self) -> Array:
        """The number of peptides in each protein."""
        counts = np.zeros(len(self._proteins), np.int64)
        for starts, _ in self.peptides():
            counts += np.bincount(self._proteins.owners(starts), minlength=len(counts))
        return counts


@functools.lru_cache(1)
def sites_of(proteins: Proteins, digest: Digest) -> Sites:
    """The last ones are kept, since fingerprints come one after another for one database."""
    return Sites(proteins, digest)
