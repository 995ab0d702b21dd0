"""The one rule for which library entries are the same compound.

The first block of the InChIKey decides, so stereoisomers are one compound. An entry without a key
joins the entries that have its structure, or else its name and formula. Two keys are never joined.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmindex.index.columns import stored_field
from mmindex.index.stored import Records
from mmindex.native import Array

FIELDS = ("inchikey", "inchi", "smiles", "name", "formula")

_PLACEHOLDERS = {"", "n/a", "na", "none", "null", "nan", "-", "unknown"}
_KEY_BLOCK = re.compile(r"(?:InChIKey=)?([A-Z]{14})(?:-|$)").match
_KEY_OF_NOTHING = "MOSFIJXAXDLOML"  # converters write it for a structure that they could not read
_INCHI_SKELETON = re.compile(r"(?:InChI=)?1S?/([A-Z0-9][^/\s]*(?:/[ch][^/\s]+)+)").match
_SMILES = re.compile(r"(?:Cl|Br|[BCNOPSFIbcnops]|\[[^]\s]+\]|[-=#:/\\().%\d])+").fullmatch
_STEREO_MARKS = re.compile(r"[@/\\]")


def unless_placeholder(text: str | None) -> str | None:
    """None for words such as N/A, which libraries write where they have no value."""
    return None if text is None or text.strip('" ').lower() in _PLACEHOLDERS else text


class Entry(NamedTuple):
    """What a library entry says of its compound, in one spelling. Unknown parts are None."""

    key: str | None
    inchi: str | None
    smiles: str | None
    name: str | None
    formula: str | None


def _key_block(text: str | None) -> str | None:
    found = _KEY_BLOCK((text or "").strip('" '))
    return found[1] if found and found[1] != _KEY_OF_NOTHING else None


def _skeleton(inchi: str | None) -> str | None:
    found = _INCHI_SKELETON((inchi or "").strip('" '))
    return found[1] if found else None


def _flat_smiles(text: str | None) -> str | None:
    """Without stereochemistry, or None if the text is words and not a structure."""
    smiles = (text or "").strip('" ').partition(" |")[0]  # ChemAxon's extensions follow the bar
    has_ring = any(map(str.isdigit, smiles))
    if not _SMILES(smiles) or not ("C" in smiles or has_ring) or not re.search("[A-Za-z]", smiles):
        return None
    return _STEREO_MARKS.sub("", smiles)


def _plain_name(text: str | None) -> str | None:
    return " ".join((unless_placeholder(text) or "").casefold().split()) or None


def plain_formula(text: str | None) -> str | None:
    return re.sub(r"[][\s]|[-+]$", "", unless_placeholder(text) or "") or None


def as_name_key_and_formula(text: str) -> tuple[str | None, str | None, str]:
    """A user's text as an `Entry` would spell each of the three. The formula is in capitals."""
    key = _key_block(text.upper().removeprefix("INCHIKEY="))
    return _plain_name(text), key, (plain_formula(text) or "").upper()


def with_key(entry: Entry, inchikey: str | None) -> Entry:
    return entry._replace(key=entry.key or _key_block(inchikey))


def key_blocks(records: Records) -> list[str | None]:
    keys = stored_field(records, "inchikey").tolist()
    blocks = {key: _key_block(key) for key in set(keys)}
    return [blocks[key] for key in keys]


def distinct_entries(records: Records) -> tuple[list[Entry], Array]:
    """What the records say, each once, and each record's number among that.

    Records that say nothing of their compound are all distinct.
    """
    readers = (_key_block, _skeleton, _flat_smiles, _plain_name, plain_formula)
    entries: list[Entry] = []
    numbers, known = [], dict[tuple[str | None, ...], int]()
    for texts in zip(*(stored_field(records, key).tolist() for key in FIELDS)):
        if (number := known.get(texts)) is None:
            number, entry = len(entries), Entry(*(read(text) for read, text in zip(readers, texts)))
            entries.append(entry)
            if entry.key or _traits(entry):
                known[texts] = number
        numbers.append(number)
    return entries, np.array(numbers, int)


def _traits(entry: Entry) -> list[tuple[str, str]]:
    """What may join it to another entry, surest first."""
    traits = ("inchi", entry.inchi), ("smiles", entry.smiles), ("name", entry.name)
    return [(kind, text) for kind, text in traits if text]


def same_compounds(entries: Sequence[Entry]) -> list[int]:
    """For each entry, the place of the entry that stands for its compound.

    Give the best match first: an entry that could join several compounds joins the first.
    """
    leaders = list(range(len(entries)))
    leader_of_key: dict[str, int] = {}
    having: dict[tuple[str, str], dict[str | None, int]] = {}  # by trait, then by formula

    def leader_by_traits(entry: Entry) -> int | None:
        for trait in _traits(entry):
            for formula, leader in having.get(trait, {}).items():
                if formula == entry.formula or None in (formula, entry.formula):
                    return leader
        return None

    keyed_first = sorted(range(len(entries)), key=lambda at: entries[at].key is None)
    for at in keyed_first:
        entry = entries[at]
        if entry.key:
            leaders[at] = leader_of_key.setdefault(entry.key, at)
        elif (leader := leader_by_traits(entry)) is not None:
            leaders[at] = leader
        for trait in _traits(entry):
            having.setdefault(trait, {}).setdefault(entry.formula, leaders[at])
    return leaders
