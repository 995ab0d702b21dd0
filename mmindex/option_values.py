"""The shapes that an option's value may have in Python.

Each function returns the value in a plain form, or raises `Unfit`.
"""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mmindex.errors import UsageError
from mmindex.spectra.tolerance import Tolerance, tolerance_of

_LARGEST_WHOLE = (1 << 63) - 1


class Unfit(Exception):
    """Its text says what the value must be."""


def shown(value: Any) -> str:
    """A value in one short line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def plain(value: Any) -> Any:
    """numpy's scalars, and arrays and series, as Python's values and lists."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def is_several(value: Any) -> bool:
    is_one = isinstance(value, str | bytes | Mapping) or hasattr(value, "read")
    return isinstance(value, Iterable) and not is_one


def anything(value: Any) -> Any:
    return value


def switch(value: Any) -> bool:
    if not isinstance(value, int) or value not in (0, 1):
        raise Unfit("True or False")
    return bool(value)


def number(value: Any) -> float:
    if isinstance(value, int) and abs(value) > _LARGEST_WHOLE:
        raise Unfit("a number that fits in 64 bits")
    if not isinstance(value, numbers.Real) or value != value:
        raise Unfit("a number")
    return int(value) if isinstance(value, int) else float(value)


def whole_number(value: Any) -> int:
    if not isinstance(value, numbers.Real) or value % 1:
        raise Unfit("a whole number")
    whole = int(value) if isinstance(value, int) else int(float(value))
    return max(min(whole, _LARGEST_WHOLE), -_LARGEST_WHOLE)  # no count comes near these


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise Unfit("text")
    return value


def path(value: Any) -> Any:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise Unfit("a path")
    return value


def _is_own(value: Any, *classes: str) -> bool:
    """By name, since importing the classes would load numpy."""
    bases = type(value).__mro__
    return any(one.__module__.startswith("mmindex.") and one.__name__ in classes for one in bases)


def input_file(value: Any) -> Any:
    return value if hasattr(value, "read") else path(value)


def index(value: Any) -> Any:
    return value if _is_own(value, "Index") else path(value)


def proteins(value: Any) -> Any:
    return value if _is_own(value, "Proteins") else input_file(value)


def output_file(value: Any) -> Any:
    return value if hasattr(value, "write") else path(value)


def stream(value: Any) -> Any:
    if not hasattr(value, "write"):
        raise Unfit("an open file")
    return value


def function(value: Any) -> Any:
    if not callable(value):
        raise Unfit("a function")
    return value


def scheduler(value: Any) -> Any:
    if not isinstance(value, str) and not hasattr(value, "scheduler"):
        raise Unfit("an address or a Dask Client")
    return value


def tolerance(value: Any) -> Any:
    if not isinstance(value, Tolerance | str | numbers.Number):
        raise UsageError(
            f"a tolerance is a number and its unit, as in 0.02Da or 10ppm; not {shown(value)}"
        )
    checked: Any = value
    tolerance_of(checked)
    return value


def parsed_later(value: Any) -> Any:
    """Text, a number, or several of those, which the job parses."""
    items = tuple(map(plain, value)) if is_several(value) else (value,)
    for item in items:
        if not isinstance(item, str) and not (isinstance(item, numbers.Real) and item == item):
            raise Unfit("text, a number or a list of them")
    return items if is_several(value) else value


def whole_numbers(value: Any) -> Any:
    """One or several, or text for the job to parse."""
    return one_or_several(lambda one: one if isinstance(one, str) else whole_number(one))(value)


def one_or_several(shape: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several become a tuple, which can be hashed and read twice."""

    def each(value: Any) -> Any:
        try:
            return tuple(shape(plain(one)) for one in value) if is_several(value) else shape(value)
        except Unfit as wanted:
            raise Unfit(f"{wanted}, or a list of such values") from None

    return each


def made_by(kind: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A number that `kind` leaves as it is, or text that `kind` reads.

    True and False are refused, or a mask would pass for a list of 1 and 0.
    """

    def made(value: Any) -> Any:
        try:
            if isinstance(value, str):
                return kind(value)
            if not isinstance(value, bool) and kind(number(value)) == value:
                return kind(value)
        except (ValueError, OverflowError):
            pass
        raise Unfit("a whole number" if isinstance(kind("1"), int) else "a number")

    return made


def mapping_or(shape: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A mapping whose keys are text, or else a value of this shape."""

    def either(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return shape(value)
        if not all(isinstance(key, str) for key in value):
            raise Unfit("a mapping whose keys are text")
        return value

    return either
