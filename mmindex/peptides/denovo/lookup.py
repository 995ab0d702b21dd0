"""Finding an answer's confident tags, with the masses on either side, among proteins."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.chemistry import WATER, by_letter, residue_masses
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.candidate import Candidate
from mmindex.peptides.denovo.settings import HEAVIEST, DenovoSettings
from mmindex.peptides.digestion import cuts
from mmindex.peptides.modifications import Modification, fixed_shifts, parse_modifications
from mmindex.peptides.proteins import Proteins

CONFIDENT, TAG_LENGTHS, FLANK_MODS = 0.5, (4, 3), 2
_WALL = 2.0 * HEAVIEST  # the mass of a stop or an unknown letter, which no peptide can span
_CANDIDATES_AT_ONCE = 256


class Tag(NamedTuple):
    letters: str
    before: float
    after: float


class Fit(NamedTuple):
    peptides: tuple[str, ...]
    proteins: tuple[str, ...]


def tags_of(candidate: Candidate) -> list[Tag]:
    """Every run of four confident residues, or if there is none, of three."""
    peptide = candidate.peptide
    prefix, total = np.add(peptide.prefix(), peptide.n_term).tolist(), peptide.mass() - WATER
    is_sure = [r != "X" and c >= CONFIDENT for r, c in zip(peptide.sequence, candidate.confidence)]
    for size in TAG_LENGTHS:
        starts = [at for at in range(len(is_sure)) if sum(is_sure[at : at + size]) == size]
        if starts:
            return [
                Tag(peptide.sequence[at : at + size], prefix[at], total - prefix[at + size])
                for at in starts
            ]
    return []


class Lookup:
    def __init__(self, proteins: Proteins, settings: DenovoSettings) -> None:
        self._proteins, self._settings = proteins, settings
        shifts = fixed_shifts(settings.fixed_mods)
        masses = by_letter({r: mass + shifts.get(r, 0) for r, mass in residue_masses().items()})
        self._prefix = np.concatenate(
            [[0], np.nan_to_num(masses, nan=_WALL)[proteins.text].cumsum()]
        )
        self._is_cut = cuts(proteins, settings.enzyme)
        optional = [*settings.variable_mods, *(one for one in settings.fixed_mods if one.terminus)]
        if settings.common_mods:
            optional += [*alphabet.COMMON, *parse_modifications("Deamidated")]
        self._sides = [self._mod_sets(optional, side) for side in ("N-term", "C-term")]

    @staticmethod
    def _mod_sets(mods: list[Modification], side: str) -> list[tuple[Modification, ...]]:
        own = [one for one in mods if (one.terminus or side).endswith(side)]
        sets = (s for n in range(FLANK_MODS + 1) for s in combinations_with_replacement(own, n))
        return [some for some in sets if sum(bool(one.terminus) for one in some) < 2]

    def _flanks(
        self, edges: Array, mass: float, side: int, reach: float
    ) -> Iterator[tuple[int, int]]:
        """(which edge, the flank's far end) wherever a flank of this mass lies on that side."""
        sets = self._sides[side]
        bare = mass - np.array([sum(one.mass for one in some) for some in sets])
        wanted = self._prefix[edges, None] + (bare if side else -bare)
        ends = np.minimum(self._prefix.searchsorted(wanted - reach), len(self._prefix) - 1)
        fits = (np.abs(self._prefix[ends] - wanted) <= reach) & (bare > -reach)
        for at, k in zip(*np.nonzero(fits)):
            start, stop = sorted((int(edges[at]), int(ends[at, k])))
            flank = self._proteins.letters[start:stop].decode()
            if all(_has_room(flank, one, count) for one, count in Counter(sets[k]).items()):
                yield int(at), int(ends[at, k])

    def _pieces(self, tag: Tag, places: Array) -> set[tuple[int, int]]:
        reach = self._settings.tolerance.at(tag.before + tag.after) * 1.5
        left = [*self._flanks(places, tag.before, 0, reach)]
        stops = places[[at for at, _ in left]] + len(tag.letters)
        return {(left[at][1], stop) for at, stop in self._flanks(stops, tag.after, 1, reach)}

    def _fit(self, tags: list[Tag], places: dict[str, Array]) -> Fit:
        """The pieces that most tags agree on, and of those the ones with most ends at a cut."""
        votes = Counter(piece for tag in tags for piece in self._pieces(tag, places[tag.letters]))
        merits = {p: (n, int(self._is_cut[[*p]].sum())) for p, n in votes.items()}
        # One short tag fits by chance in a large database, so it needs others or the enzyme too.
        least = min(len(tags), 2) if self._settings.enzyme == "none" else 3
        sound = (m for m in merits.values() if sum(m) >= least and 3 * m[0] >= len(tags))
        most = max(sound, default=None)
        best = sorted(piece for piece, merit in merits.items() if merit == most)
        owners = self._proteins.owners(np.array([start for start, _ in best], int)).tolist()
        return Fit(
            tuple(dict.fromkeys(self._proteins.letters[a:b].decode() for a, b in best)),
            tuple(dict.fromkeys(self._proteins.accessions[owner] for owner in owners)),
        )

    def fits(self, candidates: Sequence[Candidate]) -> Iterator[Fit]:
        for first in range(0, len(candidates), _CANDIDATES_AT_ONCE):
            tags = [*map(tags_of, candidates[first : first + _CANDIDATES_AT_ONCE])]
            found = self._proteins.find(tag.letters for own in tags for tag in own)
            places = {word: np.array(own, int) for word, own in found.items()}
            yield from (self._fit(own, places) for own in tags)


def _has_room(flank: str, modification: Modification, count: int) -> bool:
    if modification.terminus:
        flank = flank[:1] if modification.terminus.endswith("N-term") else flank[-1:]
        return not flank or flank in (modification.residues or flank)
    return sum(map(flank.count, modification.residues)) >= count
