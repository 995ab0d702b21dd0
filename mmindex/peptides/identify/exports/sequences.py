"""What the formats say of a match's peptide: its modifications, and its place in each protein."""

import functools
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.database import DECOY_PREFIX
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.modifications import unimod_of

known_modification = functools.lru_cache(1024)(unimod_of)


class Site(NamedTuple):
    """A modification on a peptide.

    Attributes:
        position: of its residue, from 1. The termini are 0, and one more than the length.
        unimod: its name and number there, if it is known.
    """

    position: int
    mass: float
    unimod: tuple[str, int] | None


class Place(NamedTuple):
    """A peptide's neighbours in a protein, and its first and last position from 1."""

    before: str | None = None
    after: str | None = None
    start: int | None = None
    end: int | None = None


def sites_of(match: Match) -> list[Site]:
    """In order. The shift of an open search has no name, since it is only a measured mass."""
    form = match.form
    letters = form.sequence[0] + form.sequence + form.sequence[-1]
    sites = [
        Site(at, mass, known_modification(mass, letters[at]))
        for at, mass in enumerate([form.n_term, *form.shifts, form.c_term])
        if mass
    ]
    if match.shift_site:
        sites.append(Site(match.shift_site, match.mass_shift, None))
    return sorted(sites, key=lambda site: site.position)


def calculated_mz(match: Match) -> float:
    """Of the peptide with all of `sites_of`."""
    return round((match.mass + match.mass_shift) / match.charge + PROTON, 5)


class Databases:
    """The searched files, and what is known of each protein. A library knows only their names."""

    def __init__(self, description: SearchDescription) -> None:
        self._proteins = proteins = description.proteins
        files: Sequence[tuple[str, int | None]] = (
            proteins.files if proteins else [(description.name, None)]
        )
        self.names = [name for name, _ in files]
        self.sizes = [size for _, size in files]
        self._numbers = {
            name: at for at, name in enumerate(proteins.accessions if proteins else ())
        }
        self._ends = [*accumulate(size for size in self.sizes if size is not None)]

    def file_of(self, accession: str) -> int:
        """Its number in `names`. A decoy that the search made is of its target's file."""
        target = accession.removeprefix(DECOY_PREFIX)
        number = self._numbers.get(accession, self._numbers.get(target))
        return 0 if number is None else bisect_right(self._ends, number)

    def sequence(self, accession: str) -> str | None:
        number = self._numbers.get(accession)
        return self._proteins.sequence(number) if self._proteins and number is not None else None

    def place(self, match: Match, accession: str | None) -> Place:
        """A match knows its place in its first protein. In the others it is looked up."""
        peptide = match.form.sequence
        if accession is None or accession not in match.accessions:
            return Place()
        if accession == match.accessions[0] and match.start > 0 and len(match.flanks) == 2:
            return Place(
                match.flanks[0], match.flanks[1], match.start, match.start + len(peptide) - 1
            )
        text = f"-{self.sequence(accession) or ''}-".replace("*", "-")
        start = text.replace("I", "L").find(peptide.replace("I", "L"))
        if start < 0:
            return Place()
        end = start + len(peptide) - 1
        return Place(text[start - 1], text[end + 1], start, end)
