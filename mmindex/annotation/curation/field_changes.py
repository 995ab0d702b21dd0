"""Giving a spectrum's field a new value, under every key by which the dialects know that field."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmindex.errors import InputError, excerpt
from mmindex.formats.fields import values
from mmindex.native import Array
from mmindex.spectra.batch import Batch
from mmindex.spectra.common_fields import COMMON_FIELDS
from mmindex.spectra.fields import field_pairs, first_field, pack_fields, plain_key, rules_for
from mmindex.spectra.peaks import offsets_of

Pairs = list[tuple[str, str]]

# The plain keys of the fields that are also kept as numbers.
_PARSED_KEYS = {
    "precursor_mz": values.PRECURSOR_KEYS,
    "charge": values.CHARGE_KEYS,
    "polarity": values.POLARITY_KEYS,
    "retention_time": (*values.SECOND_KEYS, *values.MINUTE_KEYS),
    "ms_level": values.LEVEL_KEYS,
}
_EXPECTED = {
    "precursor_mz": "an m/z such as 195.0877",
    "charge": "a charge such as 1 or 2-",
    "polarity": "positive or negative",
    "retention_time": "a time such as 90 s or 1.5 min",
    "ms_level": "a level such as 2",
}
# These stand in for a common field that is missing, but they mean something else.
_STAND_INS = {
    *("instrumenttype", "ac$instrumenttype", "instrumentmodel"),
    *("nce", "normalizedcollisionenergy"),
}
_KEYS = _PARSED_KEYS | {
    field: tuple(rule for rule in rules if ":" not in rule and rule not in _STAND_INS)
    for field, rules in COMMON_FIELDS.items()
}
_FIELD_OF_KEY = {key: field for field, keys in _KEYS.items() for key in keys}
_NOT_FIELDS = {"sid", "source", "position", "mz", "intensity", "peaks", "numpeaks"}
_BARE_NUMBER = re.compile(r"\+?\d*[.,]?\d+(?:[eE][-+]?\d+)?").fullmatch
_MAY_BE_THOUSANDS = re.compile(r"[1-9],\d{3}").fullmatch


class Change(NamedTuple):
    """An empty value deletes the field. `key` is as the user spelt it, and `place` says where."""

    field: str
    key: str
    value: str
    place: str


def _rows_of(texts: Sequence[bytes]) -> Array:
    text = np.frombuffer(b"".join(texts), np.uint8)
    return values.rows_from_fields(text, offsets_of([len(one) for one in texts]))


def _parsed_value(field: str, key: str, value: str, place: str) -> str:
    """The value in the spelling that the readers cannot mistake. Times are in seconds."""
    has_no_unit = plain_key(key) in ("rt", "retentiontime") and key.lower() != "retention_time"
    if has_no_unit and _BARE_NUMBER(value):
        raise InputError(
            f"{place}: {excerpt(key)} may be in minutes or in seconds; write {value} min or "
            f"{value} s"
        )
    if _MAY_BE_THOUSANDS(value):
        raise InputError(f"{place}: {value} may have a decimal comma or not; write it without one")
    if field in ("precursor_mz", "retention_time") and _BARE_NUMBER(value):
        value = value.replace(",", ".")  # the readers could take it for a list
    written = key.lower() if key.lower() == field else plain_key(key)
    number = _rows_of([pack_fields([(written, value)])])[field][0].item()
    is_valid = not math.isnan(number) and (number != 0 or field == "retention_time")
    if not is_valid or (field == "precursor_mz" and not _BARE_NUMBER(value)):
        raise InputError(f"{place}: {key} takes {_EXPECTED[field]}, not {excerpt(value)}")
    if field == "polarity":
        return "positive" if number > 0 else "negative"
    return value if field == "charge" else repr(number)


def change_of(key: str, value: str, place: str) -> Change:
    plain = plain_key(key)
    if not plain:
        raise InputError(f"{place}: the value {excerpt(value)} has no field's name")
    if plain in _NOT_FIELDS:
        raise InputError(f"{place}: {excerpt(key)} is not a field that can be corrected")
    field = _FIELD_OF_KEY.get(plain, plain)
    if field in _PARSED_KEYS and value:
        value = _parsed_value(field, key, value, place)
    return Change(field, key, value, place)


def is_standard(field: str) -> bool:
    return field in _KEYS or field == "title"


def _with_value(pairs: Pairs, field: str, value: str, new_key: str | None) -> Pairs:
    """The keys that the field has get the value. If it has none, `new_key` is added."""
    keys, changed, met = _KEYS.get(field, (field,)), Pairs(), set[str]()
    for key, old in pairs:
        plain = plain_key(key)
        if plain not in keys:
            changed.append((key, old))
        elif value and plain not in met:
            met.add(plain)
            after_mz = old.split()[1:] if plain == "pepmass" else []
            changed.append((key, " ".join([value, *after_mz])))
    if value and new_key and not met:
        changed.append((new_key, value))
    return changed


def _changed_text(text: bytes, changes: Mapping[str, Change]) -> bytes:
    pairs = field_pairs(text)
    if "name" in changes and "title" not in changes:  # a title that is the name follows it
        name = first_field(text, rules_for("name"))
        if name and name == first_field(text, ("title",)):
            pairs = _with_value(pairs, "title", changes["name"].value, None)
    for field, key, value, _ in changes.values():
        if field == "retention_time":  # its keys differ in their units
            pairs, key = _with_value(pairs, field, "", None), "RTINSECONDS"
        pairs = _with_value(pairs, field, value, key)
    text = pack_fields(pairs)
    for field, key, value, place in changes.values():
        if not value and field in COMMON_FIELDS and first_field(text, rules_for(field)):
            raise InputError(f"{place}: {key} cannot be deleted, since another field states it too")
    return text


def _set_numbers(row: Array, changes: Mapping[str, Change]) -> None:
    """Of one row. A negative ion has a negative charge, whichever of the two is corrected."""
    given = {field: changes[field].value for field in _PARSED_KEYS if field in changes}
    stated = _rows_of([pack_fields(given.items())]) if given else row
    for field in given:
        row[field] = stated[field]
    charge = given.get("charge", "")
    if "charge" in given:
        row["more_charges"] = stated["more_charges"]
    sign = -1 if "-" in charge else 1 if "+" in charge else 0
    if sign and given.get("polarity") and sign != row["polarity"][0]:
        place = changes["charge"].place
        raise InputError(f"{place}: the charge {charge} contradicts {given['polarity']} polarity")
    if sign:
        row["polarity"] = sign
    if row["polarity"][0]:
        row["charge"] = np.abs(row["charge"]) * row["polarity"]


def _with_signs(text: bytes, old: Array, new: Array) -> bytes:
    """Where the polarity has changed, the fields that state it or the charge say so too."""
    polarity, charge = int(new["polarity"]), int(new["charge"])
    if not polarity or polarity == old["polarity"]:
        return text
    word, sign = ("positive", "+") if polarity > 0 else ("negative", "-")
    pairs = _with_value(field_pairs(text), "polarity", word, None)
    if charge and not new["more_charges"]:
        pairs = _with_value(pairs, "charge", f"{abs(charge)}{sign}", None)
    return pack_fields(pairs)


def changed(batch: Batch, changes: Mapping[int, Mapping[str, Change]]) -> Batch:
    """A copy of the batch, with changes by each spectrum's place and then by field."""
    whole, ends = batch.text.tobytes(), batch.text_offsets.tolist()
    texts = [whole[start:stop] for start, stop in pairwise(ends)]
    places, rows = list(changes), batch.rows.copy()
    before = _rows_of([texts[at] for at in places])
    for at in places:
        texts[at] = _changed_text(texts[at], changes[at])
    after = _rows_of([texts[at] for at in places])
    # What was worked out from a field follows it, as a charge follows the adduct.
    for column in ("charge", "more_charges", "polarity"):
        own = rows[column][places]
        rows[column][places] = np.where(own == before[column], after[column], own)
    for at in places:
        _set_numbers(rows[at : at + 1], changes[at])
        texts[at] = _with_signs(texts[at], batch.rows[at], rows[at])
    fields = offsets_of([len(text) for text in texts]), np.frombuffer(b"".join(texts), np.uint8)
    peaks = batch.offsets, batch.mz, batch.intensity
    return Batch(*peaks, rows, *fields, batch.origin, given_words=batch.given_words)
