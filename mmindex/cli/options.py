"""Options that several commands share, so that they agree."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click
from click.core import ParameterSource

Command = TypeVar("Command", bound=Callable[..., Any])

INPUT_FORMATS = (
    *("mgf", "msp", "mzml", "mzxml", "ms2", "dta", "pkl", "sptxt", "mzspeclib", "massbank"),
    *("jsonl", "mxs", "counted", "peaks"),
)

TABLE_FORMATS = ("tsv", "json", "jsonl", "table")

# Shells complete these as file names. Whether one can be read is for its reader to say.
PATH = click.Path(readable=False, allow_dash=True)

output = click.option(
    "-o", "--output", type=PATH, metavar="FILE", help="Write here, and not to standard output."
)
mass_as = click.option(
    "--as",
    "mass_as",
    type=click.Choice(["residues", "neutral", "mh"]),
    default="residues",
    show_default=True,
    help="What a mass is: the bare sum of residues; that and water; or MH+.",
)


def _page_name(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    """Or else `--report *.mgf` would replace the first input."""
    if path is not None and path != "-" and not format_of(path, ("html", "htm")):
        raise click.BadParameter(f"{path!r} must end in .html.")
    return path


report = click.option(
    "--report",
    type=PATH,
    metavar="FILE.html",
    callback=_page_name,
    help="Also write a page with plots.",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
)
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Threads to use. They never change a result.  [default: all cores]",
)


def file(name: str, **settings: Any) -> Callable[[Command], Command]:
    return click.argument(name, type=PATH, **settings)


def typed(settings: dict[str, Any]) -> dict[str, Any]:
    """Those that the user gave. The API then knows which are left to its own defaults."""
    source = click.get_current_context().get_parameter_source
    return {key: value for key, value in settings.items() if source(key) != ParameterSource.DEFAULT}


def number(flag: str, default: float, metavar: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, default=default, show_default=True, metavar=metavar, help=help)


def format_of(path: str | None, formats: Sequence[str]) -> str | None:
    """The format that a file's name ends with, if any."""
    suffix = (path or "").rpartition(".")[2].lower()
    return suffix if suffix in formats else None


def table_format(*others: str) -> Callable[[Command], Command]:
    return click.option(
        "--format",
        type=click.Choice([*TABLE_FORMATS, *others]),
        help="[default: as the output file's name ends; a table on a terminal; or else tsv]",
    )


def top(
    default: int, help: str, least: int = 0, most: int | None = None
) -> Callable[[Command], Command]:
    return click.option(
        "--top",
        type=click.IntRange(least, most),
        default=default,
        show_default=True,
        metavar="N",
        help=help,
    )


def min_matches(help: str) -> Callable[[Command], Command]:
    return click.option("--min-matches", type=click.IntRange(0), default=1, metavar="N", help=help)


def tolerance(flag: str, default: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, default=default, show_default=True, metavar="T", help=help)


def _all(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def modifications(kind: str, default: tuple[str, ...]) -> Callable[[Command], Command]:
    return click.option(
        f"--{kind}-mod",
        f"{kind}_mods",
        multiple=True,
        default=default,
        metavar="MOD",
        help=f"A {kind} modification, as C+57.0215, Phospho@ST or N-term+42.0106; or none. "
        f"May be repeated.  [default: {', '.join(default) or 'none'}]",
    )


def enzyme(default: str) -> Callable[[Command], Command]:
    return click.option(
        "--enzyme",
        default=default,
        show_default=True,
        metavar="NAME",
        help="trypsin, trypsin/p, lys-c, lys-c/p, lys-n, arg-c, asp-n, glu-c, chymotrypsin, "
        "pepsin, elastase, cnbr or none.",
    )


def digest(default: str) -> Callable[[Command], Command]:
    return _all(
        enzyme(default),
        number("--missed-cleavages", 2, "N", "Uncut sites in a peptide."),
        click.option("--semi", is_flag=True, help="Let one end of a peptide be anywhere."),
    )


def min_peaks(default: int) -> Callable[[Command], Command]:
    return click.option(
        "--min-peaks",
        type=click.IntRange(0),
        default=default,
        show_default=True,
        metavar="N",
        help="Leave out spectra with fewer.",
    )


def mz_units(default: str | None) -> Callable[[Command], Command]:
    return click.option(
        "--mz-units",
        type=click.Choice(["auto", "da", "quantised"]),
        default=default,
        help="What the m/z of a bare peak list are. auto takes whole numbers as quantised "
        f"(m/z × 20).  [default: {default or 'da'}]",
    )


def reading(command: Command) -> Command:
    """How files of spectra are read."""
    return _all(
        click.option(
            "--input-format",
            type=click.Choice(INPUT_FORMATS, case_sensitive=False),
            metavar="NAME",
            help=f"One of {', '.join(INPUT_FORMATS)}.  [default: found from the content]",
        ),
        click.option(
            "--ms-level",
            metavar="LEVELS",
            help="The scans of a run to take, such as 1, 2,3 or all.  [default: MS2 and higher]",
        ),
        click.option(
            "--no-centroid",
            "centroid",
            flag_value=False,
            default=True,
            help="Keep profile-mode scans as they are.",
        ),
        click.option(
            "--strict", is_flag=True, help="Stop at a damaged record, and do not skip it."
        ),
    )(command)
