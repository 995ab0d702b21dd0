"""Declaring a job's options once: each default, limit and help text.

A job's keywords, its command's flags and its entry in the reference page all come from its class:

    class FindOptions(Options):
        top: int = option(10, "Hits for each query.", "N", least=0)

    @takes(FindOptions)
    def find(index: Index, options: FindOptions) -> Hits: ...

    find(index, top=3)    # editors and type checkers see `top`, and so does help(find)

Each option has a kind, which checks and parses its value: see option_values.py.
Nothing here imports numpy, and no class of options may: `--help` loads them all.
"""

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from inspect import Parameter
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
    overload,
)

from mmindex import option_values as kinds
from mmindex.errors import UsageError
from mmindex.notes import Notes
from mmindex.option_values import Kind, Unfit, plain, shown

if TYPE_CHECKING:
    from dataclasses import KW_ONLY as KW_ONLY

    from typing_extensions import dataclass_transform
else:
    KW_ONLY = object  # only type checkers look at it

    def dataclass_transform(**_):
        return lambda cls: cls


Keywords = ParamSpec("Keywords")
Declared = TypeVar("Declared", bound="Options")
First = TypeVar("First")
Second = TypeVar("Second")
Third = TypeVar("Third")
Result = TypeVar("Result")

NO_FLAG = ""

_KIND_OF_DEFAULT = {bool: kinds.SWITCH, int: kinds.WHOLE_NUMBER, float: kinds.NUMBER}


class UnknownOption(UsageError, TypeError):
    """A keyword that the function does not take."""


class Option(NamedTuple):
    """One option.

    Attributes:
        metavar: what stands for its value in `--help`. It has no other effect.
        flag: by default its name. NO_FLAG makes it one for Python alone.
        least, most, choices: its limits.
        unset: what leaving it out means, where the default does not show that.
    """

    default: Any
    help: str
    kind: Kind
    metavar: str = ""
    flag: str | None = None
    least: float = -math.inf
    most: float = math.inf
    choices: Sequence[str] = ()
    unset: str = ""

    @property
    def may_be_none(self) -> bool:
        """Whether a job can see None as its value."""
        return self.default is None or self.kind.keeps_none

    @property
    def limits(self) -> str:
        least, most = (f"{limit:,.10g}" for limit in (self.least, self.most))
        if self.most < math.inf:
            return f"{least} to {most}"
        return f"{least} or more" if self.least > -math.inf else ""

    def checked(self, name: str, value: object) -> Any:
        """The value in a plain form, if it is of the right kind and within the limits."""
        try:
            result = self.kind.check(plain(value))
        except Unfit as wanted:
            why = f"{self.flag or name} must be {wanted}, not {shown(value)}"
            raise UsageError(why, option=name) from None
        except UsageError as error:
            raise UsageError(str(error), option=name) from None
        if self.choices and result not in self.choices:
            known = ", ".join(self.choices)
            why = f"unknown {name.replace('_', ' ')} {shown(value)}; choose from {known}"
            raise UsageError(why, option=name)
        if isinstance(result, int | float) and not self.least <= result <= self.most:
            raise UsageError(f"{self.flag or name} must be {self.limits}, not {value}", option=name)
        return result


def option(
    default: object,
    help: str,
    metavar: str = "",
    *,
    kind: Kind | None = None,
    flag: str | None = None,
    least: float = -math.inf,
    most: float = math.inf,
    choices: Sequence[str] = (),
    unset: str = "",
) -> Any:
    """Declare a field of an `Options` class.

    `kind` may be left out if there are choices, or if the default is True, False or a number.
    Text must state its kind, so that a path is never taken for plain text.
    """
    kind = kind or (kinds.CHOICE if choices else _KIND_OF_DEFAULT.get(type(default)))
    if kind is None:
        raise TypeError(f"an option whose default is {default!r} needs a kind")
    return Option(default, help, kind, metavar, flag, least, most, choices, unset)


def as_in(other: type["Options"], name: str, **changes: Any) -> Any:
    """Declare a field as another class does, but for some changes."""
    return other.declared[name]._replace(**changes)


def _default_flag(name: str, default: Any) -> str:
    prefix = "--no-" if default is True else "--"
    return prefix + name.replace("_", "-")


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
        for name, one in own.items():
            if one.flag is None:
                own[name] = one._replace(flag=_default_flag(name, one.default))
            setattr(cls, name, one.default)
        for base in cls.__bases__:
            own |= {k: v for k, v in getattr(base, "declared", {}).items() if k not in own}
        cls.declared = own
        if not kw_only:
            names = [*inspect.get_annotations(cls), "_"]
            cls.positional = tuple(names[: names.index("_")])

    def __init__(self, *values: Any, **named: Any) -> None:
        placed = dict(zip(self.positional, values))
        if len(placed) < len(values) or placed.keys() & named.keys():
            raise UnknownOption("an option is given twice, or by position where it needs its name")
        for name, value in {**placed, **named}.items():
            if name not in self.declared:
                known = ", ".join(self.declared)
                raise UnknownOption(f"unknown option {name!r}; choose from {known}", option=name)
            one = self.declared[name]
            if value is not None:
                vars(self)[name] = one.checked(name, value)
            elif one.default is True:
                vars(self)[name] = False  # None is off for a switch, as it is false in Python
            elif one.kind.keeps_none and one.default is not None:
                vars(self)[name] = None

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

    def part(self, base: type[Declared]) -> Declared:
        """Only the options of a class that this one derives from."""
        return base(**{name: value for name, value in vars(self).items() if name in base.declared})

    def unused(self) -> Iterator[tuple[str, str]]:
        """The options that the others leave without effect, each with the reason."""
        return iter(())

    def note_unused(self, notes: Notes) -> None:
        given = self.given()
        for name, why in self.unused():
            if given.get(name, False) is not False:
                notes.unused(self.declared[name].flag or name, why)


def _parameters(options_class: type[Options]) -> Iterator[Parameter]:
    types = {
        k: v
        for base in options_class.__mro__[::-1]
        for k, v in inspect.get_annotations(base).items()
    }
    for name in dict.fromkeys([*options_class.positional, *options_class.declared]):
        is_placed = name in options_class.positional
        how = Parameter.POSITIONAL_OR_KEYWORD if is_placed else Parameter.KEYWORD_ONLY
        yield Parameter(
            name, how, default=options_class.declared[name].default, annotation=types[name]
        )


class takes(Generic[Keywords, Declared]):
    """Turn a function whose last parameter is an `Options` into one that takes its keywords."""

    def __init__(self, options_class: Callable[Keywords, Declared], is_hot: bool = False) -> None:
        """`is_hot` remembers checked options, for a function that may take only microseconds."""
        self._options_class: Any = options_class
        self._make = (
            functools.lru_cache(64, typed=True)(self._options_class)
            if is_hot
            else self._options_class
        )

    @overload
    def __call__(self, function: Callable[[Declared], Result]) -> Callable[Keywords, Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Declared], Result]
    ) -> Callable[Concatenate[First, Keywords], Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Declared], Result]
    ) -> Callable[Concatenate[First, Second, Keywords], Result]: ...
    @overload
    def __call__(
        self, function: Callable[[First, Second, Third, Declared], Result]
    ) -> Callable[Concatenate[First, Second, Third, Keywords], Result]: ...
    def __call__(self, function: Any) -> Any:
        signature, make, options_class = (
            inspect.signature(function),
            self._make,
            self._options_class,
        )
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
                if make is options_class:
                    raise
                options = None  # a list or an array cannot be remembered
            return function(*values[:count], options or options_class(*values[count:], **named))

        lines = [f"    {name}: {one.help}" for name, one in self._options_class.declared.items()]
        about = inspect.cleandoc(function.__doc__ or "")
        with_keywords.__doc__ = "\n".join([about, "", "Options:", *lines])
        parameters = [*leading, *_parameters(self._options_class)]
        vars(with_keywords).update(
            __signature__=signature.replace(parameters=parameters), options=self._options_class
        )
        return with_keywords
