"""What letters and pieces weigh."""

import string
from collections.abc import Mapping

import numpy as np

from mmindex.errors import UsageError
from mmindex.peptides import chemistry
from mmindex.peptides.modifications import fixed_shifts, parse_modifications, proforma
from mmindex.peptides.submass.options import MAX_MASS, SubmassOptions

UNITS = 10**6  # whole-number masses are in millionths of a dalton


def _alphabet(alphabet: str | Mapping[str, float]) -> dict[str, float]:
    try:
        pairs = (
            [pair.split("=") for pair in alphabet.split(",")]
            if isinstance(alphabet, str)
            else alphabet.items()
        )
        letters = {letter.strip(): float(mass) for letter, mass in pairs}
    except (TypeError, ValueError):
        letters = {}
    is_good = all(
        k in set(string.ascii_letters) and 1e-6 <= v <= MAX_MASS for k, v in letters.items()
    )
    if not letters or not is_good or len({*map(str.upper, letters)}) < len(pairs):
        raise UsageError(
            f"an alphabet is distinct letters with masses above 0, as a=1,b=2; not {alphabet!r}"
        )
    return letters


class Scale:
    """What letters weigh, what a piece weighs beyond them, and how it is written."""

    def __init__(self, options: SubmassOptions) -> None:
        kind, alphabet = options.masses, options.alphabet
        added = chemistry.added_mass(options.mass_as, kind)
        fixed = parse_modifications(options.fixed_mods, kind)
        if any(m.terminus and (m.residues or "protein" in m.terminus) for m in fixed) or (
            fixed and alphabet
        ):
            raise UsageError("submass takes fixed modifications of amino acids, N-term and C-term")
        self._termini = [
            sum(m.mass for m in fixed if m.terminus == end) for end in ("N-term", "C-term")
        ]
        self._shifts = fixed_shifts(fixed)
        self._is_modified = bool(fixed)
        letters = chemistry.residue_masses(kind) if alphabet is None else _alphabet(alphabet)
        self._spelling = bytes.maketrans(
            "".join(letters).upper().encode(), "".join(letters).encode()
        )
        self.unknown = "".join(sorted(set(string.ascii_uppercase) - {*map(str.upper, letters)}))
        table = chemistry.by_letter(
            {k.upper(): v + self._shifts.get(k, 0) for k, v in letters.items()}
        )
        self.weights = np.rint(np.nan_to_num(table) * UNITS).astype(np.int64)
        self._weights: list[int] = self.weights.tolist()
        self.extra = added + sum(self._termini)

    def describe(self, letters: bytes) -> tuple[str, float]:
        text = letters.translate(self._spelling).decode()
        if self._is_modified:
            text = proforma(text, [self._shifts.get(letter, 0) for letter in text], *self._termini)
        return text, sum(map(self._weights.__getitem__, letters)) / UNITS + self.extra
