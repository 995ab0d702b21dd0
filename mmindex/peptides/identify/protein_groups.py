"""Groups of proteins that explain the accepted matches, and their q-values.

After The et al., 2022, "Reanalysis of ProteomicsDB using an accurate, sensitive, and scalable false
discovery rate estimation approach for protein groups".
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from mmindex.peptides.identify.decoys import untagged
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.error_rates import (
    TELLING_LENGTH,
    decoy_weights,
    doubt,
    is_short,
    is_within,
    match_class,
    preference,
    q_values_by_best_match,
)
from mmindex.peptides.identify.matches import Match


class ProteinGroup(NamedTuple):
    """Proteins that have just the same peptides.

    Attributes:
        top: its best match that no other group shares, whose `score` it has.
        q_value: None where the proteins are too few for the false discovery rate asked for.
        peptides: its sequences, with I as L, without those that a larger group took.
        matches: the accepted matches of those.
        coverage: the share of the first member in any of its peptides, if its sequence is known.
        reporters: the sums over its matches that no other group shares, or () if none has any.
    """

    members: tuple[str, ...]
    is_decoy: bool
    top: Match
    score: float
    q_value: float | None
    peptides: tuple[str, ...]
    matches: tuple[Match, ...]
    coverage: float | None
    reporters: tuple[float, ...]


class _Contender(NamedTuple):
    top: Match
    members: list[str]
    peptides: set[str]
    evidence: list[Match]  # the matches that no other group shares


def evidence_class(top: Match) -> str:
    """The class in which a protein with this best match competes."""
    return f"shorter than {TELLING_LENGTH} residues" if is_short(top) else match_class(top)


def parsimonious(sequences_of: Mapping[str, set[str]]) -> list[tuple[list[str], set[str]]]:
    """Greedily, the group that explains most of the peptides that are left, with those peptides."""
    groups: dict[frozenset[str], list[str]] = defaultdict(list)
    for name, own in sequences_of.items():
        groups[frozenset(own)].append(name)
    heap = sorted((-len(own), names) for own, names in groups.items())
    chosen = []
    taken = set[str]()
    while heap:
        size, names = heapq.heappop(heap)
        if len(left := sequences_of[names[0]] - taken) == -size:
            chosen.append((names, left))
            taken |= left
        elif left:
            heapq.heappush(heap, (-len(left), names))
    return chosen


def _needed(sequences_of: Mapping[str, set[str]]) -> list[tuple[list[str], set[str]]]:
    """The parsimonious groups, each with the peptides that no other of them has.

    A group that was chosen early is dropped if later ones explain all of it.
    """
    chosen = [members for members, _ in parsimonious(sequences_of)]
    owners = Counter(peptide for members in chosen for peptide in sequences_of[members[0]])
    needed = []
    for members in reversed(chosen):
        if all(owners[peptide] > 1 for peptide in sequences_of[members[0]]):
            owners.subtract(sequences_of[members[0]])
        else:
            needed.append(members)
    return [
        (members, {peptide for peptide in sequences_of[members[0]] if owners[peptide] == 1})
        for members in reversed(needed)
    ]


def _contenders(
    sequences_of: Mapping[str, set[str]],
    matches_of: Mapping[str, list[Match]],
    preferred: Callable[[Match], tuple[float, ...]],
) -> list[_Contender]:
    """A shared peptide counts for the larger group, but it is evidence for neither.

    Otherwise a protein with one wrong match would borrow the score of a relative's right ones,
    which no decoy can do.
    """
    contenders, taken = [], set[str]()
    for members, unique in _needed(sequences_of):
        evidence = [match for peptide in sorted(unique) for match in matches_of[peptide]]
        top = min(evidence, key=lambda match: (is_short(match), preferred(match)))
        contenders.append(_Contender(top, members, sequences_of[members[0]] - taken, evidence))
        taken |= sequences_of[members[0]]
    return contenders


def _picked(contenders: Iterable[_Contender], tag: str | None) -> list[_Contender]:
    """Of a group and its own decoy, only the better competes (Savitski et al., 2015)."""
    picked, is_won_by_decoy = [], dict[str, bool]()
    for contender in sorted(contenders, key=lambda one: (is_short(one.top), doubt(one.top))):
        is_decoy = contender.top.is_decoy
        targets = [untagged(name, tag) if is_decoy else name for name in contender.members]
        if all(is_won_by_decoy.get(name, is_decoy) == is_decoy for name in targets):
            is_won_by_decoy |= dict.fromkeys(targets, is_decoy)
            picked.append(contender)
    return picked


def _coverage(protein: str, peptides: Iterable[str]) -> float | None:
    text = protein.replace("I", "L")
    covered = {at + k for one in peptides if (at := text.find(one)) >= 0 for k in range(len(one))}
    return round(len(covered) / len(text), 4) if text else None


def _reporter_sums(matches: Iterable[Match]) -> tuple[float, ...]:
    channels = zip(*(match.reporters for match in matches if match.reporters))
    return tuple(round(sum(channel), 4) for channel in channels)


def protein_groups(
    best: Sequence[Match], description: SearchDescription, fdr: float
) -> list[ProteinGroup]:
    """The groups, decoys too, of the matches whose q-value is within `fdr`. The surest is first."""
    matches_of, sequences_of = defaultdict[str, list[Match]](list), defaultdict[str, set[str]](set)
    for match in best:
        if is_within(match, fdr):
            matches_of[sequence := match.form.sequence.replace("I", "L")].append(match)
            for name in match.accessions:
                sequences_of[name].add(sequence)
    contenders = _contenders(sequences_of, matches_of, preference(best, fdr))
    picked = _picked(contenders, description.settings.decoy_prefix)
    tops = [one.top for one in picked]
    weight_of = decoy_weights(best, description.decoy_weight or 1)
    q_values = q_values_by_best_match(tops, weight_of, evidence_class)
    proteins = description.proteins
    numbers = {name: at for at, name in enumerate(proteins.accessions)} if proteins else {}
    groups = []
    for (top, members, own, evidence), q_value in zip(picked, q_values):
        first, peptides = members[0], tuple(sorted(own))
        text = proteins.sequence(numbers[first]) if proteins and first in numbers else ""
        groups.append(
            ProteinGroup(
                members=tuple(members),
                is_decoy=top.is_decoy,
                top=top,
                score=top.score,
                q_value=q_value,
                peptides=peptides,
                matches=tuple(match for peptide in peptides for match in matches_of[peptide]),
                coverage=_coverage(text, sequences_of[first]),
                reporters=_reporter_sums(evidence),
            )
        )
    return groups
