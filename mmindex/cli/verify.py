"""mmindex verify"""

from typing import Any

import click

import mmindex
from mmindex.api.options import VerifyOptions
from mmindex.cli import options
from mmindex.cli.terminal import progress, say, total_size
from mmindex.errors import printable


@click.command("verify")
@options.file("index")
@options.flags(VerifyOptions)
def command(index: str, **settings: Any) -> int:
    """Check every checksum and invariant of an index.

    Each damaged section gets a line, and the exit status is then 1.

    \b
    Example:
      mmindex verify library.mmi
    """
    with progress("verifying", total_size([index]), "B") as advance:
        faults = mmindex.verify(index, progress=advance, **settings)
    for fault in faults:
        say(f"mmindex: error: {fault}")
    if not faults:
        click.echo(printable(f"{index}: no damage found"))
    return int(bool(faults))
