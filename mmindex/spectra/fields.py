"""A spectrum's named text fields, packed as "key\\0value\\0" pairs in the file's order."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer
from mmindex.spectra.common_fields import COMMON_FIELDS
from mmindex.tables.columns import Texts

# Keys in order of preference, as `plain_key` spells them.
NAME_KEYS = (*COMMON_FIELDS["name"], "title")
TITLE_KEYS = ("title", "recordtitle", *NAME_KEYS[:-1])

_IGNORED = bytes(range(33)) + b"_-"


@functools.lru_cache(4096)
def plain_key(key: str) -> str:
    """One spelling for "Precursor_MZ", "precursor mz" and "PRECURSORMZ"."""
    return key.encode(errors="replace").translate(None, _IGNORED).lower().decode()


@functools.lru_cache(256)
def rules_for(key: str) -> tuple[str, ...]:
    """Where to look for a field: under its own name, and wherever dialects keep a common one."""
    plain = plain_key(key)
    common = (rules for name, rules in COMMON_FIELDS.items() if plain_key(name) == plain)
    own_rule = f"{plain}:" if ":" in plain else plain  # an empty marker keeps such a key whole
    return next(common, (own_rule,))


def pack_fields(fields: Iterable[tuple[str, str]]) -> bytes:
    parts = [part for field in fields for part in field]
    text = "\0".join([*parts, ""])
    if text.count("\0") > len(parts):
        text = "\0".join([*(part.replace("\0", " ") for part in parts), ""])
    return text.encode(errors="replace")


def field_pairs(text: bytes) -> list[tuple[str, str]]:
    parts = text.decode(errors="replace").split("\0")
    return list(zip(parts[::2], parts[1::2]))


def field_dict(text: bytes) -> dict[str, str]:
    """The values of a repeated key are joined by line breaks."""
    fields: dict[str, list[str]] = {}
    for key, value in field_pairs(text):
        fields.setdefault(key, []).append(value)
    return {key: "\n".join(values) for key, values in fields.items()}


def find_fields(text: Array, starts: Array, stops: Array, keys: tuple[str, ...]) -> Texts:
    """For the fields between each start and stop: what the first of these keys or rules finds."""
    found, lengths = np.empty((2, len(starts)), np.int64)
    spectra = pointer(text), pointer(starts), pointer(stops), len(starts)
    check(lib.mm_find_fields(*spectra, _rules(keys), len(keys), pointer(found), pointer(lengths)))
    return Texts(text, found, lengths)


def first_field(text: bytes, keys: tuple[str, ...]) -> str | None:
    """The same for one spectrum."""
    found = ffi.new("int64_t[2]")
    check(lib.mm_find_fields(text, [0], [len(text)], 1, _rules(keys), len(keys), found, found + 1))
    return None if found[1] < 0 else text[found[0] : found[0] + found[1]].decode(errors="replace")


@functools.lru_cache(256)
def _rules(rules: tuple[str, ...]) -> bytes:
    pairs = (rule.rsplit(":", 1) if ":" in rule else (rule, "") for rule in rules)
    return "".join(f"{key}\0{marker}\0" for key, marker in pairs).encode()


def distinct_keys(text: Array) -> list[str]:
    """The keys that have a value somewhere in the packed fields of any number of spectra."""
    found, lengths = np.empty((2, lib.MM_MOST_KEYS), np.int64)
    count = lib.mm_distinct_keys(pointer(text), len(text), pointer(found), pointer(lengths))
    return [key or "" for key in Texts(text, found[:count], lengths[:count]).tolist()]


def title_of(text: bytes) -> str | None:
    return first_field(text, TITLE_KEYS)


def field_columns(text: Array, offsets: Array, keys: Sequence[str]) -> dict[str, list[bytes]]:
    """Each spectrum's first value for each plain key, or b"". Keys that none has are left out."""
    count = len(offsets) - 1
    room = len(text) + count
    out, lengths = np.empty((len(keys), room), np.uint8), np.empty(len(keys), np.int64)
    names = "\0".join([*keys, ""]).encode()
    spectra = pointer(text), pointer(offsets), count
    check(lib.mm_field_columns(*spectra, names, len(keys), pointer(out), room, pointer(lengths)))
    return {
        key: column[: length - 1].tobytes().split(b"\0")
        for key, column, length in zip(keys, out, lengths.tolist())
        if length
    }
