"""What a job was asked: its files and its settings, as text for a page to state."""

import os
from collections.abc import Mapping
from io import IOBase
from typing import NamedTuple, TypeVar

from mmindex import option_values as kinds
from mmindex.options import NO_FLAG, Option, Options

Result = TypeVar("Result")

_WITHOUT_EFFECT = ("threads", "scheduler", "exact_text")  # on what a page shows
IN_MEMORY = "(given in Python)"


class Setting(NamedTuple):
    """`name` is the option's keyword."""

    name: str
    value: str
    is_default: bool
    help: str


class Question(NamedTuple):
    """`files` has the paths of each kind of input, such as "index" and "spectra"."""

    files: dict[str, list[str]]
    settings: list[Setting]


def _paths(given: object) -> list[str]:
    """Never reads an iterator, which the job needs."""
    if isinstance(given, str | os.PathLike):
        return [str(os.fspath(given))]
    if isinstance(given, list | tuple):
        may_be_files = (str, os.PathLike, IOBase)
        if any(issubclass(kind, may_be_files) for kind in set(map(type, given))):
            return list(dict.fromkeys(path for one in given for path in _paths(one)))
    name = getattr(given, "name" if isinstance(given, IOBase) else "path", None)
    return [name if isinstance(name, str) else IN_MEMORY]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, Mapping):
        return _text([f"{key}={_text(one)}" for key, one in value.items()])
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value)) or "none"
    return "none" if value is None else str(value)


def _setting(name: str, option: Option, chosen: Mapping[str, object]) -> Setting:
    default = option.unset or _text(option.default)
    value = _text(chosen[name]) if name in chosen else default
    return Setting(name, value, value in (default, _text(option.default)), option.help)


def question_of(options: Options, **inputs: object) -> Question:
    """An input is a path, an open file or index, spectra in memory, or a list of these."""
    files = {kind: _paths(given) for kind, given in inputs.items()}
    settings, chosen, unused = [], vars(options), dict(options.unused())
    for name, option in options.declared.items():
        if option.flag == NO_FLAG or option.kind is kinds.OUTPUT_FILE or name in _WITHOUT_EFFECT:
            continue
        if option.kind.is_path:
            if chosen.get(name) not in (None, ()):
                files.setdefault(name, _paths(chosen[name]))
        elif name not in unused:
            settings.append(_setting(name, option, chosen))
    return Question(files, settings)


def asked(result: Result, options: Options, **inputs: object) -> Result:
    """The result, which now remembers its question."""
    vars(result)["_question"] = question_of(options, **inputs)
    return result


def remembered_by(result: object) -> Question | None:
    """None for plain lists of hits, and for what an earlier release pickled."""
    return getattr(result, "_question", None)
