"""Telling a database's own decoys from its targets, and whether they can support a q-value."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mmindex.errors import InputError, excerpt, plural
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides.proteins import Proteins, split_number

_WORDS = "decoy|rev|reversed?|xxx|rnd|random|shuffled?"
_TAG = re.compile(rf"(?i)(?<![a-z0-9])(?:{_WORDS})(?![a-z0-9])")
_UNIPROT_NAME = re.compile(r"(?:sp|tr)\|[A-Z0-9-]+\|[A-Z0-9]+_[A-Z0-9]+")  # as REV_HV1H2 is
_LEAST_SHARE = 0.5  # of the targets. Databases with decoys have about as many as targets.


class Decoys(NamedTuple):
    """What a search has for decoys.

    Attributes:
        is_given: for each protein, whether it is one.
        are_made: whether the search reverses each peptide too.
        weight: how many false targets one decoy's match stands for; None if they cannot tell.
    """

    is_given: list[bool]
    are_made: bool
    weight: float | None


def untagged(accession: str, tag: str | None) -> str:
    """The target that a decoy was made of."""
    name, number = split_number(accession)
    bare = name.replace(tag, "", 1) if tag and tag in name else _TAG.sub("", name, 1)
    return bare.strip("_-|.:#") + number


def _named(proteins: Proteins, tag: str) -> Array:
    """A tag that starts some accession is a prefix. Any other may stand anywhere."""
    is_tagged = np.array([name.startswith(tag) for name in proteins.accessions])
    if not is_tagged.any():
        is_tagged = np.array([tag in name for name in proteins.accessions])
    if not is_tagged.any():
        why = f"no accession has the decoy tag {excerpt(tag)}; see --decoy-prefix"
        raise InputError(f"{proteins.name}: {why}")
    return is_tagged


def _guessed(proteins: Proteins, notes: Notes) -> Array:
    """A tag is believed if enough proteins have it, or if those are other proteins' namesakes."""
    names, lengths = proteins.accessions, np.diff(proteins.starts)
    groups: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for number, name in enumerate(names):
        if (tag := _TAG.search(name)) and not _UNIPROT_NAME.fullmatch(split_number(name)[0]):
            groups[tag[0], not tag.start()].append(number)
    is_tagged, is_decoy = np.zeros((2, len(names)), bool)
    is_tagged[[number for group in groups.values() for number in group]] = True
    targets = {_plain(name) for name, own in zip(names, is_tagged) if not own} if groups else ()
    for (word, _), group in groups.items():
        is_decoy[group] = (
            word.lower() == "decoy"
            or sum(_plain(names[number]) in targets for number in group) > len(group) / 2
            or (
                len(group) >= _LEAST_SHARE * np.count_nonzero(~is_tagged)
                and lengths[group].sum() >= _LEAST_SHARE * lengths[~is_tagged].sum()
            )
        )
    if len(doubted := np.flatnonzero(is_tagged & ~is_decoy)):
        notes.remark(
            f"{proteins.name}: kept {plural(len(doubted), 'protein')} named like a decoy, such as "
            f"{excerpt(names[doubted[0]])}, among the targets, since so few cannot be the decoys; "
            "see --decoy-prefix"
        )
    return is_decoy


def _plain(accession: str) -> str:
    return re.sub(r"[\W_]", "", _TAG.sub("", accession))


def _share_of_targets(proteins: Proteins, is_decoy: Array) -> float:
    """The decoys' residues over the targets'. A copy of a target can win no match as a decoy."""
    targets = {proteins.sequence(number) for number in np.flatnonzero(~is_decoy).tolist()}
    decoys = {proteins.sequence(number) for number in np.flatnonzero(is_decoy).tolist()} - targets
    return sum(map(len, decoys)) / sum(map(len, targets))


def find_decoys(proteins: Proteins, tag: str | None, may_make: bool, notes: Notes) -> Decoys:
    is_decoy = _guessed(proteins, notes) if tag is None else _named(proteins, tag)
    if is_decoy.all():
        raise InputError(f"{proteins.name}: every protein has a decoy's tag; see --decoy-prefix")
    share = _share_of_targets(proteins, is_decoy) if is_decoy.any() else 0
    took = f"{proteins.name}: took {plural(int(is_decoy.sum()), 'protein')} as decoys"
    if share >= _LEAST_SHARE:
        scaled = f"; they have {share:.0%} of the targets' residues, and q-values allow for that"
        notes.remark(f"{took}, and made none{scaled if share < 0.995 else ''}")
        if not may_make:
            notes.unused("--no-decoys", f"{proteins.name} has its own")
        return Decoys(is_decoy.tolist(), False, max(1 / share, 1))
    if is_decoy.any():
        remedy = "so more were made" if may_make else "so there are no q-values"
        notes.remark(f"{took}, but they are too few or too like the targets, {remedy}")
    return Decoys(is_decoy.tolist(), may_make, 1 if may_make else None)
