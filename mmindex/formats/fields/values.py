"""What the text fields of library records mean: precursor, charge, polarity, time and MS level.

A value that cannot be understood is unknown. The field itself is always kept.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mmindex.formats.fields.adducts import adduct_charge
from mmindex.native import Array
from mmindex.spectra.fields import NAME_KEYS, field_columns
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.rows import pack_charges, unknown_rows

# Plain keys, in order of preference.
PRECURSOR_KEYS = ("pepmass", "precursormz", "precursorm/z", "precursor", "selectedionm/z")
CHARGE_KEYS = ("charge", "precursorcharge", "chargestate")
POLARITY_KEYS = ("ionmode", "polarity", "ionizationmode", "ionpolarity", "scanpolarity")
SECOND_KEYS = ("rtinseconds", "rtinseconds[0]", "retentiontimeinseconds")
_MATCHMS_KEYS = ("RETENTION_TIME", "retention_time")  # spelt just so, it is in seconds
MINUTE_KEYS = ("rtinminutes", "retentiontimeinminutes", "retentiontime", "rt")
LEVEL_KEYS = ("mslevel", "spectrumtype", "mstype")
_ADDUCT_KEYS = ("precursortype", "adduct", "adductionname", "ion")
_COMMENT_KEYS = ("comment", "comments")
_KEYS = (
    *(*PRECURSOR_KEYS, *CHARGE_KEYS, *POLARITY_KEYS, *SECOND_KEYS, *MINUTE_KEYS, *LEVEL_KEYS),
    *(*_ADDUCT_KEYS, *_COMMENT_KEYS, *_MATCHMS_KEYS),
)

_NUMBER = rb"\+?((?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_LEADING_NUMBER = re.compile(_NUMBER + rb"(?:$|[\s/;,])")

# The PSI-MS terms for fragmentation by electrons, which gives the c and z ions of a peptide.
# They are stored under these names whatever a file calls them, so that `identify` finds them.
# csrc/parse/mzml.c has them too.
BY_ELECTRONS = {
    "MS:1000598": "electron transfer dissociation",
    "MS:1000250": "electron capture dissociation",
    "MS:1002631": "electron-transfer/higher-energy collision dissociation",
    "MS:1003182": "electron-transfer/collision-induced dissociation",
    "MS:1003294": "electron activated dissociation",
}


def number(value: bytes) -> float:
    """The number that a value starts with, as in "352.19 8000" or "352,19"."""
    match = _LEADING_NUMBER.match(value)
    return float(match[1].replace(b",", b".")) if match else math.nan


def precursor(value: bytes) -> float:
    """Of a chain such as "352.19/220.1", "352 > 220" or "352.19,220.1": the ion fragmented last."""
    chain = re.split(rb"\s*(?:/|-?>|,(?=\s*\d+\.))\s*", value)
    return number(chain[-1]) if all(number(one) > 0 for one in chain) else number(value)


@functools.lru_cache(256)
def charges(value: bytes) -> tuple[int, ...]:
    """As in "2", "2-", "-1-", "2.0" or "2+ and 3+". Empty if anything else is there."""
    found = []
    for word in re.split(rb"(?:[\s,;/\[\]]|and|or)+", value.lower()):
        match = re.fullmatch(rb"([-+]?)(\d{1,4})(?:\.0*)?([-+]?)", word)
        if match:
            found.append(int(match[2]) * (-1 if b"-" in (match[1], match[3]) else 1))
        elif word:
            return ()
    return tuple(found)


def polarity_of_charge(value: bytes) -> int:
    """-1 for "-0" and "0-": an unknown charge of a negative ion. Otherwise 0."""
    return -1 if re.fullmatch(rb"-0+(?:\.0*)?-?|0+(?:\.0*)?-", value) else 0


def charges_and_polarity(
    stated: bytes, of_adduct: int, polarity: int = 0
) -> tuple[tuple[int, ...], int]:
    """The adduct's charge stands in for a missing one, and signs one that is written bare."""
    found = tuple(filter(None, charges(stated))) or (of_adduct,)
    if not polarity and of_adduct:
        polarity = -1 if of_adduct < 0 or found[0] < 0 else 1
    return found, polarity or polarity_of_charge(stated)


def polarity(value: bytes) -> int:
    match = re.fullmatch(
        rb'"?(?:esi|ei|apci)? ?(?:(p|pos\b.*|positive.*|\+1?|1)|(n|neg\b.*|negative.*|-1?))"?',
        value.lower(),
    )
    return 0 if not match else 1 if match[1] else -1


def listed_seconds(value: bytes) -> float:
    """The first of Mascot's list of times. Lists rise, so the comma of "824,574" is decimal."""
    pair = re.fullmatch(rb"(\d+),([1-9]\d*)", value)
    return float(pair[1]) if pair and float(pair[2]) >= float(pair[1]) else seconds(value, 1)


def _middle_seconds(value: bytes) -> float:
    """SpectraST gives the two extremes and a typical time, in an order that has changed."""
    times = sorted(seconds(one, 1) for one in value.split(b","))
    return times[1] if len(times) == 3 else seconds(value, 1)


def seconds(value: bytes, unit: float) -> float:
    """As in "25", "5.1 min", "PT25S" or the range "25-27". A bare number is `unit` seconds."""
    if unit == 1 and value.replace(b".", b"", 1).isdigit():
        return float(value)
    match = re.fullmatch(
        rb"(?i)(?:PT)?" + _NUMBER + rb"(?:[-,] ?[\d.]+)*\s*\(?([a-z]*)\.?\)?", value
    )
    if not match:
        return math.nan
    units = {b"": unit, b"s": 1, b"sec": 1, b"second": 1, b"m": 60, b"min": 60, b"minute": 60}
    word = match[2].lower()
    scale = units.get(
        word, units.get(word[:-1], math.nan) if word.endswith(b"s") and len(word) > 2 else math.nan
    )
    time = float(match[1].replace(b",", b".")) * scale
    return time if scale == 1 else round(time, 9)


@functools.lru_cache(64)
def level(value: bytes) -> int:
    match = re.fullmatch(rb"(?i)(?:ms ?)?(\d{1,2})(?:\.0)?", value)
    return int(match[1]) if match else {b"ms": 1, b"msms": 2, b"ms/ms": 2}.get(value.lower(), 0)


def _charge_code(value: bytes) -> int:
    first, more = pack_charges(charges(value))
    return more << 16 | first & 0xFFFF


def _pepmass_charge(value: bytes) -> bytes:
    words = value.split(None, 2)
    return words[-1] if len(words) == 3 or (len(words) == 2 and value[-1] in b"+-") else b""


def _each(column: Sequence[bytes], parse: Callable[[bytes], float], dtype: type) -> Array:
    """Parse each distinct value once."""
    parsed = {value: parse(value) for value in set(column)}
    return np.fromiter(map(parsed.__getitem__, column), dtype, len(column))


def _numbers(column: Sequence[bytes], parse: Callable[[bytes], float], unit: float = 1) -> Array:
    try:
        values = np.fromiter(map(float, column), np.float64, len(column)) * unit
    except ValueError:
        values = _each(column, parse, np.float64)
    values[~(np.isfinite(values) & (values >= 0))] = np.nan
    return values


def _in_comments(column: Sequence[bytes], *keys: bytes) -> list[bytes]:
    """Values written as key=value (NIST, SpectraST) or as "key=value" (MoNA) in a comment."""
    found = []
    for comment in column:
        value = b""
        for key in keys:
            at = comment.find(key)
            if at == 0 or (at > 0 and comment[at - 1] in b' ";'):
                rest = comment[at + len(key) : at + len(key) + 64]
                is_quoted = at > 0 and comment[at - 1] == ord('"')
                word = rest.partition(b'"' if is_quoted else b" ")[0]
                value = word.partition(b";")[0].strip(b'"')
                break
        found.append(value)
    return found


def _fill(target: Array, sources: Iterator[Array]) -> Array:
    """Give unknown entries (NaN or 0) the first known value. Sources are made only if needed."""
    while (unknown := np.isnan(target) if target.dtype.kind == "f" else target == 0).any():
        values = next(sources, None)
        if values is None:
            break
        np.copyto(target, values, where=unknown)
    return target


def rows_from_fields(text: Array, offsets: Array) -> Array:
    """What each spectrum's fields state, with positions from 0."""
    columns = field_columns(text, offsets, _KEYS)
    count = len(offsets) - 1
    rows = unknown_rows(count)

    def given(keys: Sequence[str], *in_comments: bytes) -> Iterator[list[bytes]]:
        yield from (columns[key] for key in keys if key in columns)
        for key in _COMMENT_KEYS if in_comments else ():
            if key in columns:
                yield _in_comments(columns[key], *in_comments)

    def precursors() -> Iterator[Array]:
        for column in given(PRECURSOR_KEYS, b"Parent=", b"precursor m/z=", b"Mz_exact="):
            values = _numbers(column, precursor)
            yield np.where((values > 0) & (values <= MAX_MZ), values, np.nan)

    def written_charges() -> Iterator[list[bytes]]:
        # Mascot lets the charge on the PEPMASS line override CHARGE.
        if "pepmass" in columns and re.search(
            rb"[-+]|[ \t]\S+[ \t]", b"\0".join(columns["pepmass"])
        ):
            yield [_pepmass_charge(value) for value in columns["pepmass"]]
        yield from given(CHARGE_KEYS, b"Charge=")

    written: list[list[bytes]] = []  # the columns that were looked at, for the sign of a zero

    def stated_charges() -> Iterator[list[bytes]]:
        for column in written_charges():
            written.append(column)
            yield column
        for column in given(_ADDUCT_KEYS, b"precursor type="):
            adducts = {value: b"%d" % adduct_charge(value) for value in set(column)}
            yield [adducts[value] for value in column]
        if "pepmass" not in columns:  # peptide libraries name a record PEPTIDE/2
            peptide = re.compile(rb"n?[A-Z\[][A-Z\[\]()\d.+-]{3}\S*/(\d{1,2})(?:_|\s|$)").match
            for column in field_columns(text, offsets, NAME_KEYS[:1]).values():
                yield [match[1] if (match := peptide(name)) else b"" for name in column]

    def times() -> Iterator[Array]:
        for column in given(SECOND_KEYS):
            yield _numbers(column, listed_seconds)
        for column in given(_MATCHMS_KEYS):
            yield _numbers(column, lambda value: seconds(value, 1))
        for column in given(MINUTE_KEYS, b"retention time="):
            yield _numbers(column, lambda value: seconds(value, 60), 60).round(9)
        for column in given((), b"RetentionTime=", b"RTINSECONDS="):
            yield _numbers(column, _middle_seconds)

    def polarities() -> Iterator[Array]:
        for column in given(POLARITY_KEYS, b"ionization mode=", b"MS_mode="):
            yield _each(column, polarity, np.int8)
        for column in given(_ADDUCT_KEYS, b"precursor type="):
            yield _each(column, lambda value: np.sign(adduct_charge(value)), np.int8)
        yield -(rows["charge"] < 0).astype(np.int8)
        for column in written if not rows["charge"].all() else ():
            yield _each(column, polarity_of_charge, np.int8)

    _fill(rows["precursor_mz"], precursors())
    _fill(rows["retention_time"], times())
    codes = _fill(
        np.zeros(count, np.int64), (_each(c, _charge_code, np.int64) for c in stated_charges())
    )
    rows["charge"], rows["more_charges"] = codes.astype(np.int16), codes >> 16
    _fill(rows["polarity"], polarities())
    rows["charge"][(rows["polarity"] < 0) & (rows["charge"] > 0)] *= -1  # many write no sign
    _fill(rows["ms_level"], (_each(c, level, np.uint8) for c in given(LEVEL_KEYS, b"ms level=")))
    return rows
