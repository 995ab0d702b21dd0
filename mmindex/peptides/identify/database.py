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
_LONGEST_BY_CHANCE = 9  # residues of a target that is a decoy too


class Placed(NamedTuple):
    """A peptide, and the proteins that have it. The other fields are as in `Match`."""

    peptide: Peptide
    proteins: tuple[str, ...]
    is_decoy: bool
    flanks: str
    start: int
    enzyme_ends: int
    is_also_decoy: bool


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

    def _decoy_order(self, length: int) -> Sequence[int]:
        """Where in a peptide each residue of its decoy comes from."""
        if self._keeps_first:
            return [0, *range(length - 1, 0, -1)]
        return [*range(length - 2, -1, -1), length - 1]

    def _reversed(self, sequence: str) -> str:
        return "".join([sequence[at] for at in self._decoy_order(len(sequence))])

    def _enzyme_ends(self, start: int, length: int) -> int:
        return int(self.may_start[start]) + int(self.is_cut[start + length])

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
        order = self._decoy_order(length) if match["is_decoy"] else range(length)
        letters = "".join([sequence[at] for at in order])
        return Peptide(letters, tuple([shifts[at + 1] for at in order]), shifts[0], shifts[-1])

    def place(self, matches: Array) -> list[Placed]:
        """Find every protein of each match. A peptide that any target has is a target."""
        rows = [dict(zip(MATCH.names or (), row)) for row in matches.tolist()]
        peptides = [self.peptide(row) for row in rows]
        sequences = {peptide.sequence for peptide in peptides}
        reversed_of = {
            peptide.sequence: self._reversed(peptide.sequence)
            for row, peptide in zip(rows, peptides)
            if self.decoys.are_made and (row["is_decoy"] or row["length"] <= _LONGEST_BY_CHANCE)
        }
        needed = self.settings.digest.ends_needed
        digested = {
            word: [at for at in starts if self._enzyme_ends(at, len(word)) >= needed]
            for word, starts in self.proteins.find({*sequences, *reversed_of.values()}).items()
        }
        placed = []
        for row, peptide in zip(rows, peptides):
            reversed_starts = digested.get(reversed_of.get(peptide.sequence, ""), [])
            placed.append(self._placed(row, peptide, digested[peptide.sequence], reversed_starts))
        return placed

    def _placed(
        self, row: dict[str, Any], peptide: Peptide, own: list[int], reversed_starts: list[int]
    ) -> Placed:
        """`own` are the places of the peptide, and `reversed_starts` those of its reversal."""
        proteins, length = self.proteins, row["length"]
        starts, is_made = own or reversed_starts, not own
        owned = list(zip(proteins.owners(np.array(starts)).tolist(), starts))
        in_targets = [pair for pair in owned if not self.is_decoy[pair[0]]]
        is_decoy = is_made or not in_targets
        has_decoy = bool(reversed_starts) if self.decoys.are_made else len(in_targets) < len(owned)
        owned = in_targets or owned
        first, start = owned[0]
        if start != row["start"] and is_made == row["is_decoy"]:
            peptide = self.peptide(row, start)
        prefix = DECOY_PREFIX if is_made else ""
        flanks = bytes([proteins.letters[start - 1], proteins.letters[start + length]])
        is_semi = self.settings.digest.ends_needed == 1
        return Placed(
            peptide=peptide,
            proteins=tuple(dict.fromkeys(prefix + proteins.accessions[one] for one, _ in owned)),
            is_decoy=is_decoy,
            flanks=flanks.decode().replace("*", "-"),
            start=start - int(proteins.starts[first]) + 1,
            enzyme_ends=max(self._enzyme_ends(at, length) for at in starts) if is_semi else 2,
            is_also_decoy=has_decoy and not is_decoy and length <= _LONGEST_BY_CHANCE,
        )
