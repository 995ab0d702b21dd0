"""Declaring a job's options once: each default, limit and help text.

A job's keywords, its command's flags and its entry in the reference page all come from its class:

    class FindOptions(Options):
        top: int = option(10, "Hits for each query.", "N", least=0)

    @takes(FindOptions)
    def find(index: Index, options: FindOptions) -> Hits: ...

    find(index, top=3)    # editors and type checkers see `top`, and so does help(find)

Nothing here imports numpy, and no class of options may: `--help` loads them all.
"""

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Concatenate,
    Generic,
    NamedTuple,
    NoReturn,
    ParamSpec,
    TypeVar,
    get_args,
    overload,
)

from mmindex import option_values as shapes
from mmindex.errors import UsageError
from mmindex.notes import Notes

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_):
        return lambda kind: kind


Keywords = ParamSpec("Keywords")
Kind = TypeVar("Kind", bound="Options")
First = TypeVar("First")
Second = TypeVar("Second")
Third = TypeVar("Third")
Result = TypeVar("Result")

NO_FLAG = ""

_SHAPE_OF_KIND: dict[object, Callable[[Any], Any]] = {
    bool: shapes.switch,
    int: shapes.whole_number,
    float: shapes.number,
}
_SHAPE_OF_METAVAR = {
    "LEVELS": shapes.whole_numbers,
    "T": shapes.tolerance,
    "FILE": shapes.input_file,
    "FOLDER": shapes.path,
}


class UnknownOption(UsageError, TypeError):
    """A keyword that the function does not take."""


class Option(NamedTuple):
    """One option.

    Attributes:
        metavar: what stands for its value in `--help`.
        flag: by default its name. NO_FLAG makes it one for Python alone.
        kind: what makes a value of a flag's text; by default the default's type.
        least, most, choices: its limits.
        unset: what leaving it out means, where the default does not show that.
        repeats: whether the flag may be given several times.
        shape: what checks a value from Python; one of `option_values`. See `usual_shape`.
        keeps_none: whether None has a meaning of its own, and does not stand for the default. That
            is so if the field's type admits None although its default is something else.
    """

    default: Any
    help: str
    metavar: str = ""
    flag: str | None = None
    kind: Callable[[Any], Any] = str
    least: float = -math.inf
    most: float = math.inf
    choices: Sequence[str] = ()
    unset: str = ""
    repeats: bool = False
    shape: Callable[[Any], Any] | None = None
    keeps_none: bool = False

    @property
    def limits(self) -> str:
        least, most = (f"{limit:,.10g}" for limit in (self.least, self.most))
        if self.most < math.inf:
            return f"{least} to {most}"
        return f"{least} or more" if self.least > -math.inf else ""

    def checked(self, name: str, value: Any) -> Any:
        """The value in a plain form, if it has the right shape and is within the limits."""
        if value is None:
            return None
        if self.choices:
            choice = str(value).lower().replace("_", "-")
            if choice not in self.choices:
                known, given = ", ".join(self.choices), shapes.shown(value)
                raise UsageError(f"unknown {name.replace('_', ' ')} {given}; choose from {known}")
            return choice
        try:
            result = (self.shape or shapes.anything)(shapes.plain(value))
        except shapes.Unfit as wanted:
            why = f"must be {wanted}, not {shapes.shown(value)}"
            raise UsageError(f"{self.flag or name} {why}") from None
        if isinstance(result, int | float) and not self.least <= result <= self.most:
            raise UsageError(f"{self.flag or name} must be {self.limits}, not {value}")
        return result

    def usual_shape(self, annotation: Any) -> Callable[[Any], Any]:
        """The shape that follows from the rest of the declaration."""
        if self.repeats and self.kind is not str:
            return shapes.one_or_several(shapes.made_by(self.kind))
        if self.repeats:
            return shapes.one_or_several(shapes.path if self.metavar == "FILE" else shapes.text)
        if shape := _SHAPE_OF_KIND.get(self.kind) or _SHAPE_OF_METAVAR.get(self.metavar):
            return shape
        if self.limits:
            return shapes.made_by(self.kind) if self.kind is not str else shapes.number
        return shapes.text if annotation in (str, str | None) else shapes.anything


def option(default: Any, help: str, metavar: str = "", **more: Any) -> Any:
    """Declare a field of an `Options` class. `more` are the attributes of `Option`."""
    kind = type(default) if isinstance(default, int | float) else str
    return Option(default, help, metavar, **{"kind": kind, **more})


def as_in(kind: type["Options"], name: str, **changes: Any) -> Any:
    """Declare a field as another class does, but for some changes."""
    return kind.declared[name]._replace(**changes)


def _default_flag(name: str, default: Any) -> str:
    return f"--{'no-' * (default is True)}{name.replace('_', '-')}"


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Options:
    """Frozen, checked values. A class takes in others' options by deriving from them.

    With `kw_only=False`, its fields before `_: KW_ONLY` may also be given by position. Dataclasses
    would cost `query` a millisecond each to define, and forget which values were given.
    """

    declared: ClassVar[dict[str, Option]] = {}
    positional: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        own = {name: one for name, one in vars(cls).items() if isinstance(one, Option)}
        types = inspect.get_annotations(cls)
        for name, one in own.items():
            flag = _default_flag(name, one.default) if one.flag is None else one.flag
            own[name] = one._replace(
                flag=flag,
                shape=one.shape or one.usual_shape(types.get(name)),
                keeps_none=one.default is not None and type(None) in get_args(types.get(name)),
            )
            setattr(cls, name, one.default)
        for base in cls.__bases__:
            own |= {k: v for k, v in getattr(base, "declared", {}).items() if k not in own}
        cls.declared = own
        if not kw_only:
            names = [*types, "_"]
            cls.positional = tuple(names[: names.index("_")])

    def __init__(self, *values: Any, **named: Any) -> None:
        placed = dict(zip(self.positional, values))
        if len(placed) < len(values) or placed.keys() & named.keys():
            raise UnknownOption("an option is given twice, or by position where it needs its name")
        for name, value in {**placed, **named}.items():
            if name not in self.declared:
                known = ", ".join(self.declared)
                raise UnknownOption(f"unknown option {name!r}; choose from {known}")
            if value is None and self.declared[name].default is True:
                value = False  # None is off for a switch, as it is false in Python
            if value is not None or self.declared[name].keeps_none:
                vars(self)[name] = self.declared[name].checked(name, value)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("options cannot be changed")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"

    def given(self) -> dict[str, Any]:
        """The values that the caller chose."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def part(self, kind: type[Kind]) -> Kind:
        """Only the options of a class that this one derives from."""
        return kind(**{name: value for name, value in vars(self).items() if name in kind.declared})

    def unused(self) -> Iterator[tuple[str, str]]:
        """The options that the others leave without effect, each with the reason."""
        return iter(())

    def note_unused(self, notes: Notes) -> None:
        given = self.given()
        for name, why in self.unused():
            if given.get(name, False) is not False:
                notes.unused(self.declared[name].flag or name, why)


def _parameters(kind: type[Options]) -> Iterator[inspect.Parameter]:
    types = {k: v for base in kind.__mro__[::-1] for k, v in inspect.get_annotations(base).items()}
    for name in dict.fromkeys([*kind.positional, *kind.declared]):
        is_placed, P = name in kind.positional, inspect.Parameter
        how = P.POSITIONAL_OR_KEYWORD if is_placed else P.KEYWORD_ONLY
        yield P(name, how, default=kind.declared[name].default, annotation=types[name])


class takes(Generic[Keywords, Kind]):
    """Turn a function whose last parameter is an `Options` into one that takes its keywords."""

    def __init__(self, kind: Callable[Keywords, Kind], is_hot: bool = False) -> None:
        """`is_hot` remembers checked options, for a function that may take only microseconds."""
        self._kind: Any = kind
        self._make = functools.lru_cache(64, typed=True)(self._kind) if is_hot else self._kind

    @overload
    def __call__(self, function: Callable[[Kind], Result]) -> Callable[Keywords, Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Kind], Result]
    ) -> Callable[Concatenate[First, Keywords], Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Kind], Result]
    ) -> Callable[Concatenate[First, Second, Keywords], Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Third, Kind], Result]
    ) -> Callable[Concatenate[First, Second, Third, Keywords], Result]: ...
    def __call__(self, function: Any) -> Any:
        signature, make, kind = inspect.signature(function), self._make, self._kind
        *leading, _ = signature.parameters.values()
        count = len(leading)

        @functools.wraps(function)
        def with_keywords(*values: Any, **named: Any) -> Any:
            for missing in leading[len(values) :]:
                if missing.name not in named:
                    raise TypeError(f"{function.__name__}() needs the argument {missing.name!r}")
                values += (named.pop(missing.name),)
            try:
                options = make(*values[count:], **named)
            except TypeError:
                if make is kind:
                    raise
                options = None  # a list or an array cannot be remembered
            return function(*values[:count], options or kind(*values[count:], **named))

        lines = [f"    {name}: {one.help}" for name, one in self._kind.declared.items()]
        about = inspect.cleandoc(function.__doc__ or "")
        with_keywords.__doc__ = "\n".join([about, "", "Options:", *lines])
        parameters = [*leading, *_parameters(self._kind)]
        vars(with_keywords).update(
            __signature__=signature.replace(parameters=parameters), options=self._kind
        )
        return with_keywords
