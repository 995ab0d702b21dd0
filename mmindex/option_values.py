"""The kinds of value that an option may have.

A `Kind` holds all that the three front ends need: how to check a value from Python, how to parse
the text of a flag, and which type the value has in a request's JSON. A kind that only one feature
uses is defined beside that feature's options.
"""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

Check = Callable[[Any], Any]

_LARGEST_WHOLE = (1 << 63) - 1


class Unfit(Exception):
    """A check refuses a value. The text says what the value must be, such as "a number"."""


class Kind:
    """One kind of value.

    Attributes:
        check: returns a value from Python in a plain form, or raises `Unfit`.
        parse: makes a value of a flag's text, or raises `ValueError`.
        json_types: the types that one value may have in JSON. Empty if JSON cannot hold it.
        repeats: whether there may be several values: a repeated flag, or a list in JSON.
        is_path: whether a flag's text names a file or a folder.
        keeps_none: whether None is a value of its own. Otherwise None stands for the default.
    """

    def __init__(
        self,
        check: Check,
        parse: Callable[[str], Any] = str,
        json_types: tuple[type, ...] = (),
        *,
        repeats: bool = False,
        is_path: bool = False,
        keeps_none: bool = False,
    ) -> None:
        self.check, self.parse, self.json_types = check, parse, json_types
        self.repeats, self.is_path, self.keeps_none = repeats, is_path, keeps_none

    def _but(self, **changes: Any) -> "Kind":
        return Kind(**{**vars(self), **changes})

    def or_none(self) -> "Kind":
        """This kind, with None as a value of its own, such as "no modification"."""
        return self._but(keeps_none=True)

    def repeated(self) -> "Kind":
        """One value of this kind, or several."""
        return self._but(check=_one_or_several(self.check), repeats=True)

    def or_mapping(self) -> "Kind":
        """This kind, or in Python also a mapping whose keys are text."""

        def check(value: Any) -> Any:
            if not isinstance(value, Mapping):
                return self.check(value)
            if not all(isinstance(key, str) for key in value):
                raise Unfit("a mapping whose keys are text")
            return value

        return self._but(check=check)


def shown(value: object) -> str:
    """A value in one short line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def plain(value: Any) -> Any:
    """numpy's scalars, and arrays and series, as Python's values and lists."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def _is_several(value: object) -> bool:
    is_one = isinstance(value, str | bytes | Mapping) or hasattr(value, "read")
    is_one = is_one or _is_instance(value, "Index")
    return isinstance(value, Iterable) and not is_one


def _one_or_several(check: Check) -> Check:
    """Several become a tuple, which can be hashed and read twice."""

    def check_each(value: Any) -> Any:
        try:
            return tuple(check(plain(one)) for one in value) if _is_several(value) else check(value)
        except Unfit as wanted:
            raise Unfit(f"{wanted}, or a list of such values") from None

    return check_each


def _switch(value: object) -> bool:
    if not isinstance(value, int) or value not in (0, 1):
        raise Unfit("True or False")
    return bool(value)


def _number(value: object) -> float:
    if isinstance(value, int) and abs(value) > _LARGEST_WHOLE:
        raise Unfit("a number that fits in 64 bits")
    if not isinstance(value, numbers.Real) or value != value:
        raise Unfit("a number")
    return int(value) if isinstance(value, int) else float(value)


def _whole_number(value: object) -> int:
    if not isinstance(value, numbers.Real) or value % 1:
        raise Unfit("a whole number")
    whole = int(value) if isinstance(value, int) else int(float(value))
    return max(min(whole, _LARGEST_WHOLE), -_LARGEST_WHOLE)  # no count comes near these


def _whole_number_or_text(value: object) -> int | str:
    return value if isinstance(value, str) else _whole_number(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise Unfit("text")
    return value


def _choice(value: object) -> str:
    return str(value).lower().replace("_", "-")


def _range(value: Any) -> Any:
    items = tuple(map(plain, value)) if _is_several(value) else (value,)
    for item in items:
        if not isinstance(item, str) and not (isinstance(item, numbers.Real) and item == item):
            raise Unfit("text, a number or a list of them")
    return items if _is_several(value) else value


def _path(value: object) -> object:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise Unfit("a path")
    return value


def _input_file(value: object) -> object:
    return value if hasattr(value, "read") else _path(value)


def _output_file(value: object) -> object:
    return value if hasattr(value, "write") else _path(value)


def _is_instance(value: object, class_name: str) -> bool:
    """Whether it is of this class of mmindex. Importing the class would load numpy."""
    bases = type(value).__mro__
    return any(
        one.__module__.startswith("mmindex.") and one.__name__ == class_name for one in bases
    )


def _index(value: object) -> object:
    return value if _is_instance(value, "Index") else _path(value)


def _proteins(value: object) -> object:
    return value if _is_instance(value, "Proteins") else _input_file(value)


def _stream(value: object) -> object:
    if not hasattr(value, "write"):
        raise Unfit("an open file")
    return value


def _function(value: object) -> object:
    if not callable(value):
        raise Unfit("a function")
    return value


def _scheduler(value: object) -> object:
    if not isinstance(value, str) and not hasattr(value, "scheduler"):
        raise Unfit("an address or a Dask Client")
    return value


def number_or_text(parse: Callable[[Any], Any], json_types: tuple[type, ...] = ()) -> Kind:
    """A number that `parse` leaves as it is, or text that `parse` reads.

    True and False are refused, or a mask would pass for a list of 1 and 0.
    """

    def check(value: object) -> Any:
        try:
            if isinstance(value, str):
                return parse(value)
            if not isinstance(value, bool) and parse(_number(value)) == value:
                return parse(value)
        except (ValueError, OverflowError):
            pass
        raise Unfit("a whole number" if parse is int else "a number")

    return Kind(check, parse, json_types)


def _number_in(unit: str, divisor: int = 1) -> Kind:
    """A number that a flag also takes with this unit after it, and then divides by `divisor`."""

    def parse(given: str | float) -> float:
        text = str(given).strip().lower()
        return float(text.removesuffix(unit)) / divisor if text.endswith(unit) else float(text)

    return Kind(_number, parse, (float,))


SWITCH = Kind(_switch, json_types=(bool,))
NUMBER = Kind(_number, float, (float,))
DALTONS = _number_in("da")
PPM = _number_in("ppm")
PERCENT = _number_in("%")
SHARE = _number_in("%", 100)  # 0.01 and 1% are the same
NUMBERS = number_or_text(float, (float,)).repeated()
WHOLE_NUMBER = Kind(_whole_number, int, (int,))
WHOLE_NUMBERS = number_or_text(int, (int,)).repeated()
TEXT = Kind(_text, json_types=(str,))
TEXTS = TEXT.repeated()
CHOICE = Kind(_choice, json_types=(str,))  # one of the option's `choices`

# The job itself parses the text of these two, such as "-50:200" and "0,1,2".
RANGE = Kind(_range, json_types=(str,))
LIST_OF_WHOLE_NUMBERS = Kind(_one_or_several(_whole_number_or_text), json_types=(str,))

PATH = Kind(_path, is_path=True)
INPUT_FILE = Kind(_input_file, is_path=True)  # in Python also an open file
OUTPUT_FILE = Kind(_output_file, is_path=True)  # in Python also an open file
INDEX = Kind(_index, is_path=True)  # in Python also an `Index`
PROTEINS = Kind(_proteins, is_path=True)  # in Python also an open file, or `Proteins`
SCHEDULER = Kind(_scheduler)
STREAM = Kind(_stream)
FUNCTION = Kind(_function)
