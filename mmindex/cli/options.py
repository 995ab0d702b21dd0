"""Flags: those made of a job's options, and those that only a command line has."""

import functools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from mmindex import option_values as kinds
from mmindex.errors import UsageError
from mmindex.job_options import TextOptions
from mmindex.options import Option, Options
from mmindex.system import shell
from mmindex.tables import FORMATS

Command = TypeVar("Command", bound=Callable[..., Any])


class _Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from mmindex.cli.help import write_flags  # here, to spare `query` the time

        write_flags(self, ctx, formatter)


def command(name: str) -> Callable[[Callable[..., Any]], click.Command]:
    return click.command(name, cls=_Command)


class _Path(click.Path):
    """Shells complete these as file names. Whether one can be read is for its reader to say."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(shell.with_home(os.fspath(value)), param, ctx)


PATH = _Path(readable=False, allow_dash=True)


def _help(one: Option) -> str:
    text = f"Do not {one.help[0].lower()}{one.help[1:]}" if one.default is True else one.help
    if one.choices and one.metavar:
        text += f" One of {', '.join(one.choices)}."
    if one.kind.repeats:
        text += " May be repeated."
    is_shown = isinstance(one.default, str | int | float) and not isinstance(one.default, bool)
    default = one.unset or (one.default if is_shown else "")
    about = []
    if default != "":
        about.append(f"default: {default}")
    if one.most < math.inf:
        about.append(one.limits)
    return f"{text}  [{'; '.join(about)}]" if about else text


def _click_type(one: Option) -> Any:
    """What click makes a value with. Its errors then name the flag."""
    kind = one.kind

    def parse(text: str) -> object:
        try:
            return kind.parse(text)
        except UsageError as error:
            raise click.BadParameter(f"{error}.") from None
        except ValueError:
            advice = "; repeat the flag for several" if kind.repeats else ""
            raise click.BadParameter(f"{text!r} is not a number{advice}.") from None

    if one.choices:
        return click.Choice(one.choices, case_sensitive=False)
    if kind.is_path:
        return PATH
    if kind.parse is str or (kind.parse in (int, float) and not kind.repeats):
        return kind.parse  # click has its own messages for these
    return parse


def _flag(name: str, one: Option, usual_spelling: str | None) -> Callable[[Command], Command]:
    flag, more = str(one.flag), dict[str, Any]()
    if one.kind is kinds.SWITCH and one.default is None:
        flag, more = f"{flag}/--no-{flag[2:]}", {"default": None}
    elif one.kind is kinds.SWITCH:
        more = {"flag_value": not one.default, "default": one.default}
    else:
        more = {
            "type": _click_type(one),
            "metavar": one.metavar or None,
            "multiple": one.kind.repeats,
        }
        if one.default is not None and not one.kind.repeats:
            more["default"] = one.default
    spellings = [usual_spelling, flag] if usual_spelling else [flag]
    return click.option(*spellings, name, help=_help(one), **more)


def flags(
    *classes: type[Options], usual_spellings: Mapping[str, str] = {}
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A flag for each option of these classes. The command gets only those that were typed.

    `usual_spellings` gives an option a second flag: the one that its idea has in other commands.
    """
    declared = {name: one for cls in classes for name, one in cls.declared.items() if one.flag}

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def with_typed(**values: Any) -> Any:
            source = click.get_current_context().get_parameter_source
            untyped = {name for name in declared if source(name) == ParameterSource.DEFAULT}
            return command(**{name: one for name, one in values.items() if name not in untyped})

        for name, one in reversed(declared.items()):
            _flag(name, one, usual_spellings.get(name))(with_typed)
        return with_typed

    return apply


def _expanded(context: click.Context, parameter: click.Parameter, given: Any) -> Any:
    if given is None:
        return None
    if parameter.nargs != 1:
        return tuple(path for one in given for path in shell.matching_files(one))
    paths = shell.matching_files(given)
    if len(paths) > 1:
        raise click.BadParameter(f"{given} matches {len(paths)} files, and only one can be given.")
    return paths[0]


def file(name: str, **settings: Any) -> Callable[[Command], Command]:
    """An argument that names input. Its wildcards are expanded, where the shell does not do so."""
    return click.argument(name, type=PATH, callback=_expanded, **settings)


def format_of(path: str | None, formats: Sequence[str]) -> str | None:
    """The format that a file's name ends with, if any."""
    suffix = (path or "").rpartition(".")[2].lower()
    return suffix if suffix in formats else None


def _page_name(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    """Or else `--report *.mgf` would replace the first input."""
    if path is not None and path != "-" and not format_of(path, ("html", "htm")):
        raise click.BadParameter(f"{path!r} must end in .html.")
    return path


def path(*names: str, metavar: str, help: str, **settings: Any) -> Callable[[Command], Command]:
    """A flag that names a file or a folder."""
    return click.option(*names, type=PATH, metavar=metavar, help=help, **settings)


output = path("-o", "--output", metavar="FILE", help="Write here, and not to standard output.")
report = path(
    "--report", metavar="FILE.html", help="Also write a page with plots.", callback=_page_name
)


def format(choices: Sequence[str], otherwise: str, help: str = "") -> Callable[[Command], Command]:
    text = f"The format of the output. {help}".strip()
    default = f"[default: as the output file's name ends, or else {otherwise}]"
    kind = click.Choice(choices, case_sensitive=False)
    return click.option("--format", type=kind, help=f"{text}  {default}")


def table(*other_formats: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """--output, --format and --exact-text."""
    formats = format([*FORMATS, *other_formats], "a table on a terminal and tsv elsewhere")
    return lambda command: output(formats(flags(TextOptions)(command)))
