"""A protein database in memory."""

import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from mmindex.errors import InputError, excerpt, plural
from mmindex.formats.readers.fasta import read_entries
from mmindex.formats.sources.source import Input, name_of
from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.notes import Notes
from mmindex.peptides.chemistry import UNKNOWN
from mmindex.spectra.peaks import offsets_of

STOP = ord("*")
_MOST_RESIDUES = (1 << 31) - 1


def is_among(text: bytes, letters: str) -> Array:
    """For each position. `translate` is several times as fast as a lookup in numpy."""
    marks = bytes(chr(code) in letters for code in range(256))
    return np.frombuffer(text.translate(marks), bool)


def split_number(accession: str) -> tuple[str, str]:
    """An accession without the number that tells it from its namesakes, and that number or ""."""
    match = re.fullmatch(r"(.+)(#\d+)", accession)
    return (match[1], match[2]) if match else (accession, "")


class Proteins:
    """Sequences end to end as one text in upper case, with a "*" after each.

    Protein p is `text[starts[p] : starts[p + 1] - 1]`. No peptide spans a "*".

    An accession stands for one sequence. Further sequences that come with the same one are named
    ACCESSION#2, ACCESSION#3 and so on.
    """

    def __init__(self, entries: Iterable[tuple[str, bytes]], name: str = "<proteins>") -> None:
        entries = list(entries)
        self.name = name
        self.path: str | None = None  # absolute, if they were read from a regular file
        self.files = [(name, len(entries))]  # where they came from: each name, and how many
        self.descriptions: dict[str, str] = {}  # the rest of each accession's FASTA header
        self.accessions = [accession for accession, _ in entries]
        self.starts = offsets_of([len(sequence) + 1 for _, sequence in entries])
        if self.starts[-1] > _MOST_RESIDUES:
            raise InputError(f"{name}: more than {_MOST_RESIDUES:,} residues, which is the limit")
        self.letters = b"".join(part for _, sequence in entries for part in (sequence, b"*"))
        self.text = np.frombuffer(self.letters, np.uint8)
        self._numbered: list[str] = []
        self._number_namesakes()

    def _number_namesakes(self) -> None:
        taken = set(self.accessions)
        if len(taken) == len(self.accessions):
            return
        names: dict[tuple[str, str], str] = {}
        last_numbers: dict[str, int] = {}
        for protein, given in enumerate(self.accessions):
            key = given, self.sequence(protein)
            if given not in last_numbers:
                names[key], last_numbers[given] = given, 1
            while key not in names:
                last_numbers[given] += 1
                if (name := f"{given}#{last_numbers[given]}") not in taken:
                    names[key] = name
                    self._numbered.append(name)
            self.accessions[protein] = names[key]

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "text"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"_numbered": [], "descriptions": {}} | state)
        vars(self).setdefault("files", [(self.name, len(self.accessions))])
        self.text = np.frombuffer(self.letters, np.uint8)
        self._number_namesakes()

    def __len__(self) -> int:
        return len(self.accessions)

    def __repr__(self) -> str:
        return f"<Proteins {self.name!r}: {len(self):,}>"

    def sequence(self, protein: int) -> str:
        return self.letters[self.starts[protein] : self.starts[protein + 1] - 1].decode()

    def owners(self, positions: Array) -> Array:
        """The protein of each position in the text."""
        return self.starts.searchsorted(positions, "right") - 1

    def find(self, words: Iterable[str]) -> dict[str, list[int]]:
        """Every position of each word in the text, with I and J read as L."""
        found: dict[str, list[int]] = {word: [] for word in words}
        letters, ends = "".join(found).encode(), offsets_of([*map(len, found)])
        count, status = ffi.new("size_t *", 4 * len(found) + 1024), lib.MM_FULL
        while status == lib.MM_FULL:
            hits = np.empty(count[0], np.uint64)
            text = pointer(self.text), len(self.text)
            status = lib.mm_find_words(
                *text, letters, pointer(ends), len(found), pointer(hits), count
            )
        check(status)
        lists = list(found.values())
        for hit in hits[: count[0]].tolist():
            lists[hit >> 32].append(hit & 0xFFFFFFFF)
        return found

    def count_of(self, letters: str) -> int:
        return int(np.count_nonzero(is_among(self.letters, letters)))

    def refuse_nucleotides(self) -> None:
        sample = self.letters[:200_000].replace(b"*", b"")
        if len(sample) >= 20 and len(sample.translate(None, b"ACGTUN")) < len(sample) / 50:
            why = "these look like nucleotide sequences; translate them to proteins first"
            raise InputError(f"{self.name}: {why}")

    def note_unknown(self, notes: Notes, letters: str = UNKNOWN) -> None:
        if count := self.count_of(letters):
            named = ", ".join(letter for letter in letters if letter.encode() in self.letters)
            notes.remark(
                f"{self.name}: left out the peptides that span {plural(count, 'letter')} with no "
                f"mass ({named})"
            )


def note_numbered(proteins: Proteins, notes: Notes) -> None:
    if proteins._numbered:
        notes.remark(
            f"{proteins.name}: numbered {plural(len(proteins._numbered), 'protein')} with a "
            f"repeated accession and another sequence, as in {excerpt(proteins._numbered[0])}"
        )


def load_proteins(input: "Input | Proteins", notes: Notes) -> Proteins:
    if isinstance(input, Proteins):
        return input
    descriptions: dict[str, str] = {}
    proteins = Proteins(read_entries(input, notes, descriptions), name_of(input))
    proteins.descriptions = descriptions
    note_numbered(proteins, notes)
    if isinstance(input, str | os.PathLike) and os.path.isfile(input):
        proteins.path = os.path.abspath(input)
    return proteins


def joined_proteins(parts: Sequence[Proteins], notes: Notes) -> Proteins:
    """Several databases as one. A protein that an earlier one has under its name is left out."""
    if len(parts) == 1:
        return parts[0]
    entries, counts = list[tuple[str, bytes]](), []
    for part in parts:
        known, numbered = set(entries), set(part._numbered)
        names = (split_number(one)[0] if one in numbered else one for one in part.accessions)
        own = [(name, part.sequence(number).encode()) for number, name in enumerate(names)]
        new = [entry for entry in own if entry not in known]
        if len(new) < len(own):
            notes.remark(
                f"{part.name}: left out {plural(len(own) - len(new), 'protein')} that an earlier "
                "database has with the same accession and sequence"
            )
        entries += new
        counts.append((part.name, len(new)))
    joined = Proteins(entries, " + ".join(part.name for part in parts))
    joined.files = counts
    for part in reversed(parts):  # of namesakes, the first keeps the bare accession
        joined.descriptions |= part.descriptions
    if len(joined._numbered) > sum(len(part._numbered) for part in parts):
        note_numbered(joined, notes)
    return joined
