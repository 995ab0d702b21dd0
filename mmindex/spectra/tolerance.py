"""Tolerances of mass and of retention time: one value with its unit."""

import functools
import numbers
import re
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from mmindex.errors import UsageError
from mmindex.option_values import Kind, shown

if TYPE_CHECKING:
    from mmindex.native import Array

Mass = TypeVar("Mass", float, "Array")

_SPELLING = "a tolerance is a number and its unit, as in 0.02Da or 10ppm"


class Tolerance(NamedTuple):
    """At mass m the tolerance is `daltons + fraction * m`. One of the two is 0."""

    daltons: float
    fraction: float

    def at(self, mass: Mass) -> Mass:
        return self.daltons + self.fraction * mass

    def __str__(self) -> str:
        return f"{self.fraction * 1e6:g}ppm" if self.fraction else f"{self.daltons:g}Da"


ToleranceLike = Tolerance | str | float


@functools.lru_cache(64, typed=True)
def tolerance_of(value: ToleranceLike) -> Tolerance:
    """Read "0.02Da" or "10ppm". A number that is not text is in daltons."""
    if isinstance(value, Tolerance):
        return value
    text = value if isinstance(value, str) else f"{value}Da"
    match = re.fullmatch(r"(?i)\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(da|ppm)\s*", text)
    if not match:
        raise UsageError(f"{_SPELLING}; not {value!r}")
    size, is_ppm = float(match[1]), match[2].lower() == "ppm"
    if size > (1e5 if is_ppm else 1e6):
        raise UsageError(f"a tolerance of {text} is too wide to mean anything")
    return Tolerance(0, size / 1e6) if is_ppm else Tolerance(size, 0)


def _checked(value: Any) -> Any:
    """The value stays as it was given, which is how messages and saved settings show it."""
    is_readable = isinstance(value, Tolerance | str | numbers.Number)
    if not is_readable:
        raise UsageError(f"{_SPELLING}; not {shown(value)}")
    tolerance_of(value)
    return value


TOLERANCE = Kind(_checked, _checked, (str, float))


def seconds_of(value: str | float) -> float:
    """Read "10s" or "0.2min". A number that is not text is in seconds."""
    text = value if isinstance(value, str) else f"{value}s"
    match = re.fullmatch(r"(?i)\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(s|sec|min)\s*", text)
    if not match:
        raise UsageError(
            f"a time is a number and its unit, as in 10s or 0.2min; not {shown(value)}"
        )
    return float(match[1]) * (60 if match[2].lower() == "min" else 1)


def _checked_time(value: Any) -> Any:
    seconds_of(value)
    return value


DURATION = Kind(_checked_time, _checked_time, (str, float))
