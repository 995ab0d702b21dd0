"""What a term of a filter means for one value of its field."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mmindex.spectra.file_identity import with_slashes

# The fields that are worked out, and not looked up among a spectrum's stored texts.
NUMBER_FIELDS = ("precursor_mz", "retention_time", "charge", "ms_level", "sid", "position")
MASS_FIELDS = ("fragment", "loss", "precursor")
OWN_FIELDS = (*NUMBER_FIELDS, "polarity", "source", "id", "usi", *MASS_FIELDS, "smarts")

_KNOWN_FIELDS = {name.replace("_", ""): name for name in (*OWN_FIELDS, "inchikey", "formula")}
_LARGEST_MASS = 1e6
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,3})?"
_RANGE = re.compile(rf"({_NUMBER})?:({_NUMBER})?")
_MEASURED = re.compile(rf"({_NUMBER})\s*(?:%|e?v|nce|da|ppm|s|sec|min)?\s*(?:\((?:nominal|nce)\))?")
_EXACT_DIGITS = 15  # longer numbers are identifiers, which a float cannot tell apart
_NOT_OF_FORMULA = re.compile(r"[][\s]|(?<=\])\d*[-+]$|[-+]+\d*$")
_POLARITIES = {
    **dict.fromkeys(("positive", "pos", "+"), "positive"),
    **dict.fromkeys(("negative", "neg", "-"), "negative"),
}


class BadTerm(Exception):
    """The text says why a term has no meaning."""


class Interval(NamedTuple):
    """Both ends belong to it."""

    low: float
    high: float


class Term(NamedTuple):
    """One condition. A term with != or !~ holds exactly where its opposite does not.

    Attributes:
        field: as it was written.
        key: the field in one spelling.
        operator: without the ! that `is_negated` stands for.
        values: in one spelling. Any of them may fit.
        intervals: the numbers that fit.
    """

    field: str
    key: str
    operator: str
    is_negated: bool
    values: tuple[str, ...]
    intervals: tuple[Interval, ...]

    def holds_for(self, text: str | None) -> bool:
        """Whether the term holds for a cell. None is an empty cell."""
        return self.fits(text) != self.is_negated

    def fits(self, text: str | None) -> bool:
        """Whether a cell fits one of the values, whether or not the term is negated."""
        cell = _plain_text(self.key, text or "")
        if self.operator == "~":
            return any(value in cell for value in self.values)
        if self.operator == "=":
            if cell in self.values:
                return True
            if self.key == "inchikey" and cell.startswith(tuple(f"{v}-" for v in self.values if v)):
                return True
        measured = _MEASURED.fullmatch(cell) if self.intervals else None
        return bool(measured and any(a <= float(measured[1]) <= b for a, b in self.intervals))

    def trace(self) -> re.Pattern[bytes] | None:
        """What every fitting ASCII cell contains once it is in lower case, if that is known."""
        if self.intervals or not all(self.values) or self.key == "polarity":
            return None
        if self.key == "formula":
            patterns = [r"[][\s\x1c-\x1f]*".join(map(re.escape, one)) for one in self.values]
        else:
            patterns = [re.escape(max(one.split(), key=len)) for one in self.values]
        return re.compile("|".join(patterns).encode(errors="surrogatepass"))


def _plain_text(key: str, text: str) -> str:
    """One spelling for the texts that mean the same in this field."""
    text = " ".join(text.casefold().split())
    match key:
        case "inchikey":
            return text.strip('" ').removeprefix("inchikey=")
        case "formula":
            return _NOT_OF_FORMULA.sub("", text)
        case "polarity":
            return _POLARITIES.get(text, text)
        case "source":
            return with_slashes(text)
    return text


def _number(key: str, text: str) -> float | None:
    if key == "charge" and re.fullmatch(r"\d+[-+]", text):
        return float(text[-1] + text[:-1])
    return float(text) if re.fullmatch(_NUMBER, text) else None


def _equal_to(key: str, text: str) -> Interval | None:
    """The numbers that a value after = stands for, if it is a number or a range."""
    if (number := _number(key, text)) is not None:
        is_exact = key in OWN_FIELDS or sum(map(str.isdigit, text)) <= _EXACT_DIGITS
        return Interval(number, number) if is_exact else None
    if (ends := _RANGE.fullmatch(text)) and text != ":":
        interval = Interval(float(ends[1] or "-inf"), float(ends[2] or "inf"))
        return interval if interval.low <= interval.high else None
    return None


def _compared_with(key: str, operator: str, text: str) -> Interval:
    if (number := _number(key, text)) is None:
        raise BadTerm(f"a number must follow {operator}")
    return {
        "<": Interval(-math.inf, math.nextafter(number, -math.inf)),
        "<=": Interval(-math.inf, number),
        ">": Interval(math.nextafter(number, math.inf), math.inf),
        ">=": Interval(number, math.inf),
    }[operator]


def _check(term: Term) -> None:
    key, given = term.key, [value for value in term.values if value]
    if key in (*MASS_FIELDS, "smarts", "polarity") and term.operator != "=":
        raise BadTerm(f"{key} takes only = and !=")
    if key in NUMBER_FIELDS and term.operator == "~":
        raise BadTerm(f"{key} is a number, so it does not take ~")
    if len(given) < len(term.values) and (term.operator == "~" or key in (*MASS_FIELDS, "smarts")):
        raise BadTerm("its value is empty")
    if key in (*NUMBER_FIELDS, *MASS_FIELDS) and len(term.intervals) < len(given):
        raise BadTerm(f"{key} takes a number, or LOW:HIGH in rising order")
    if key == "polarity" and not {*given} <= {*_POLARITIES.values()}:
        raise BadTerm("polarity is positive or negative")
    for low, high in term.intervals if key in MASS_FIELDS else ():
        least = -_LARGEST_MASS if key == "loss" else 0
        if not least <= low <= high <= _LARGEST_MASS:
            raise BadTerm(f"{key} takes numbers from {least:,.0f} to {_LARGEST_MASS:,.0f}")


def term_of(field: str, operator: str, values: Sequence[str]) -> Term:
    """Raises BadTerm if the field does not take this operator or these values."""
    spelling = re.sub(r"[\s_-]", "", field).lower()
    if not spelling or "\0" in spelling:
        raise BadTerm("it names no field")
    key, is_negated = _KNOWN_FIELDS.get(spelling, spelling), operator.startswith("!")
    operator = operator.removeprefix("!")
    texts = tuple(value if key == "smarts" else _plain_text(key, value) for value in values)
    if operator == "=":
        intervals = tuple(filter(None, (_equal_to(key, text) for text in texts)))
    elif operator == "~":
        intervals = ()
    else:
        intervals = tuple(_compared_with(key, operator, text) for text in texts)
    term = Term(field, key, operator, is_negated, texts, intervals)
    _check(term)
    return term
