"""The residues that a sequencer may use, each with its modifications."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from mmindex.errors import UsageError
from mmindex.peptides.chemistry import STANDARD, residue_masses
from mmindex.peptides.enzymes import ENZYMES
from mmindex.peptides.modifications import Modification, fixed_shifts, parse_modifications
from mmindex.peptides.peptide import Peptide

FIRST, MIDDLE, LAST = 1, 2, 4
_RESIDUES = residue_masses()
_MOST_RESIDUES, _MOST_TOKENS, _LIGHTEST = 64, 1024, 20

# Each has a penalty of its own. Deamidation needs no place here: it turns N and Q into D and E.
USERS = 1
_COMMON = {
    "Acetyl@N-term": 2,
    "Carbamyl@N-term": 3,
    "Ammonia-loss@N-term:QC": 4,
    "Glu->pyro-Glu": 5,
}
COMMON = {parse_modifications(name)[0]: prior for name, prior in _COMMON.items()}


class Token(NamedTuple):
    """A residue in one form. `end` is what a terminus adds to one that must stand at it."""

    letter: str
    shift: float = 0.0
    prior: int = 0
    places: int = FIRST | MIDDLE | LAST
    end: float = 0.0
    end_prior: int = 0

    @property
    def mass(self) -> float:
        return _RESIDUES[self.letter] + self.shift + self.end

    def __str__(self) -> str:
        return str(Peptide(self.letter, (self.shift,)))


def _letters(modification: Modification) -> str:
    return modification.residues.replace("I", "L").replace("J", "L")


def residues(fixed: Sequence[Modification], variable: Sequence[Modification]) -> list[Token]:
    """Each residue with its fixed modifications, and then with each variable one."""
    shifts = fixed_shifts(fixed)
    found = [Token(letter, shifts.get(letter, 0.0)) for letter in STANDARD]
    found += dict.fromkeys(
        Token(letter, shifts.get(letter, 0.0) + one.mass, USERS)
        for one in variable
        for letter in ("" if one.terminus else _letters(one))
    )
    if len(found) > _MOST_RESIDUES or min(token.mass for token in found) < _LIGHTEST:
        raise UsageError(
            f"the modifications must leave at most {_MOST_RESIDUES} forms of residues, "
            f"each of {_LIGHTEST} Da or more"
        )
    return found


def _ends(
    letter: str, side: str, fixed: Sequence[Modification], optional: dict[Modification, int]
) -> Iterator[tuple[float, int]]:
    """What a terminus may add to a residue, and at which penalty. Any end may be a protein's."""

    def applies(one: Modification) -> bool:
        return (one.terminus or "").endswith(side) and letter in (_letters(one) or letter)

    always = sum(one.mass for one in fixed if applies(one) and one.terminus == side)
    yield always, 0
    protein = {one: USERS for one in fixed if one.terminus != side}
    for one, prior in {**protein, **optional}.items():
        if applies(one) and not (always and prior != USERS):
            yield always + one.mass, prior


def tokens(
    fixed: Sequence[Modification], variable: Sequence[Modification], common: bool
) -> list[Token]:
    """The residues that may stand in the middle, and then those that only an end can have."""
    optional = dict.fromkeys(variable, USERS)
    optional |= {one: prior for one, prior in COMMON.items() if common and one not in optional}
    middle, terminal = residues(fixed, variable), list[Token]()
    for (at, token), (place, side) in product(
        enumerate(middle), ((FIRST, "N-term"), (LAST, "C-term"))
    ):
        ends = list(_ends(token.letter, side, fixed, optional))
        terminal += [token._replace(places=place, end=m, end_prior=p) for m, p in ends if m]
        if ends[0][0]:
            middle[at] = middle[at]._replace(places=middle[at].places & ~place)
    if len(terminal) > _MOST_TOKENS:
        raise UsageError(f"the terminal modifications make over {_MOST_TOKENS:,} forms of residues")
    return middle + [token for token in terminal if token.mass >= _LIGHTEST]


def cut_at(letter: str, enzyme: str) -> int:
    """The end of a peptide at which the enzyme leaves this residue, or 0."""
    before, after = ENZYMES[enzyme]
    side, letters = (LAST, before) if len(before) < len(after) else (FIRST, after)
    return side if letter in letters else 0


def peptide_of(some: Sequence[Token]) -> Peptide:
    letters, shifts = "".join(t.letter for t in some), tuple(t.shift for t in some)
    return Peptide(letters, shifts, some[0].end, some[-1].end)
