"""Options that several commands share, so that they agree."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

INPUT_FORMATS = ("mgf", "msp", "mxs", "peaks", "counted")

output = click.option(
    "-o", "--output", metavar="FILE", help="Write here, and not to standard output."
)
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Threads to use. They never change a result.  [default: all cores]",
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
    options = [
        click.option(
            "--input-format",
            type=click.Choice(INPUT_FORMATS, case_sensitive=False),
            metavar="NAME",
            help=f"One of {', '.join(INPUT_FORMATS)}.  [default: found from the content]",
        ),
        click.option(
            "--strict", is_flag=True, help="Stop at a damaged record, and do not skip it."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
