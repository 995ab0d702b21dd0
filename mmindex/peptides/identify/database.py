"""Proteins under a search's settings: as the kernel sees them, and back from its matches."""

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mmindex.native import Array, ffi, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.peptides import chemistry
from mmindex.peptides.digestion import cuts
from mmindex.peptides.enzymes import ENZYMES
from mmindex.peptides.identify.decoys import find_decoys
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.modifications import TERMINI, Modification, fixed_shifts
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proteins import Proteins

if TYPE_CHECKING:
    from mmindex.peptides.identify.peptide_index import PeptideIndex

MATCH = struct_dtype("mm_match")
DECOY_PREFIX = "DECOY_"


class Placed(NamedTuple):
    """A peptide, and the proteins that have it. `flanks` and `start` are those in the first."""

    peptide: Peptide
    proteins: tuple[str, ...]
    is_decoy: bool
    flanks: str
    start: int


def letter_bits(letters: str) -> int:
    return sum(1 << ord(letter) - ord("A") for letter in set(letters))


def _structs(modifications: Sequence[Modification]) -> object:
    places = (None, *TERMINI)
    rows = [
        [m.mass, letter_bits(m.residues) or (1 << 26) - 1, places.index(m.terminus)]
        for m in modifications
    ]
    return ffi.new("mm_modification[]", rows)


class Database:
    def __init__(self, proteins: Proteins, settings: IdentifySettings) -> None:
        proteins.refuse_nucleotides()
        self.proteins, self.notes = proteins, Notes()
        proteins.note_unknown(self.notes)
        self.decoys = find_decoys(proteins, settings.decoy_prefix, settings.decoys, self.notes)
        self.is_decoy = self.decoys.is_given
        # A decoy keeps the end at which the enzyme cut, and has its other residues reversed.
        before, after = ENZYMES[settings.digest.enzyme]
        self._keeps_first = len(after) < len(before)
        self.is_cut = cuts(proteins, settings.digest.enzyme)
        self.may_start = self.is_cut.copy()
        if settings.clips_methionine:
            firsts = proteins.starts[proteins.starts < len(proteins.text)]
            self.may_start[firsts[proteins.text[firsts] == ord("M")] + 1] = True
        self._take(settings)

    def under(self, settings: IdentifySettings) -> "Database":
        """The same proteins, cuts and decoys under other settings."""
        other = copy.copy(self)
        other._take(settings)
        return other

    def _take(self, settings: IdentifySettings) -> None:
        self.settings, proteins, digest = settings, self.proteins, settings.digest
        self.index: PeptideIndex | None = None  # of an open search
        self._shifts = fixed_shifts(settings.fixed)
        masses = {k: v + self._shifts.get(k, 0) for k, v in chemistry.residue_masses().items()}
        termini = [m for m in settings.fixed if m.terminus]
        self._fields = {  # which also keeps these arrays alive
            "text": pointer(proteins.text),
            "is_cut": pointer(self.is_cut.view(np.uint8)),
            "may_start": pointer(self.may_start.view(np.uint8)),
            "length": len(proteins.text),
            "masses": pointer(chemistry.by_letter(masses)),
            "fixed_termini": _structs(termini),
            "variable": _structs(settings.variable),
            "fixed_count": len(termini),
            "variable_count": len(settings.variable),
            "most_mods": settings.most_mods,
            "ends_needed": digest.ends_needed,
            "missed_cleavages": min(digest.missed_cleavages, digest.max_length),
            "min_length": digest.min_length,
            "max_length": digest.max_length,
            "min_mass": settings.masses[0],
            "max_mass": settings.masses[1],
            "decoys": self.decoys.are_made * (1 + self._keeps_first),
        }
        self.struct = ffi.new("mm_database *", self._fields)

    def peptide(self, match: dict[str, Any], start: int | None = None) -> Peptide:
        """A match as a peptide. It may be spelt as at another `start`, where I and L differ."""
        start, length = match["start"] if start is None else start, match["length"]
        sequence = self.proteins.letters[start : start + length].decode()
        shifts = [
            match["n_term"],
            *(self._shifts.get(letter, 0.0) for letter in sequence),
            match["c_term"],
        ]
        for k in range(match["mod_count"]):
            shifts[match["slots"] >> 8 * k & 255] += self.settings.variable[
                match["mods"] >> 8 * k & 255
            ].mass
        order = list(range(length))
        if match["is_decoy"]:
            order = [0, *order[:0:-1]] if self._keeps_first else [*order[-2::-1], length - 1]
        letters = "".join([sequence[at] for at in order])
        return Peptide(letters, tuple([shifts[at + 1] for at in order]), shifts[0], shifts[-1])

    def place(self, matches: Array) -> list[Placed]:
        """Find every protein of each match. A peptide that any target has is a target."""
        rows = [dict(zip(MATCH.names or (), row)) for row in matches.tolist()]
        peptides = [self.peptide(row) for row in rows]
        forwards = [
            self.proteins.letters[r["start"] : r["start"] + r["length"]].decode() for r in rows
        ]
        starts = self.proteins.find([*forwards, *(peptide.sequence for peptide in peptides)])

        def digested(word: str) -> list[int]:
            needed, is_cut = self.settings.digest.ends_needed, self.is_cut
            return [
                at
                for at in starts[word]
                if int(self.may_start[at]) + int(is_cut[at + len(word)]) >= needed
            ]

        placed = []
        for row, peptide, forward in zip(rows, peptides, forwards):
            found = digested(peptide.sequence)
            placed.append(self._placed(row, peptide, found or digested(forward), not found))
        return placed

    def _placed(
        self, row: dict[str, Any], peptide: Peptide, starts: list[int], is_made: bool
    ) -> Placed:
        proteins = self.proteins
        owned = list(zip(proteins.owners(np.array(starts)).tolist(), starts))
        owned = [pair for pair in owned if not self.is_decoy[pair[0]]] or owned
        (first, start), names = owned[0], (proteins.accessions[owner] for owner, _ in owned)
        if start != row["start"] and is_made == row["is_decoy"]:
            peptide = self.peptide(row, start)
        flanks = bytes([proteins.letters[start - 1], proteins.letters[start + row["length"]]])
        return Placed(
            peptide,
            tuple(DECOY_PREFIX * is_made + name for name in dict.fromkeys(names)),
            is_made or self.is_decoy[first],
            flanks.decode().replace("*", "-"),
            start - int(proteins.starts[first]) + 1,
        )
