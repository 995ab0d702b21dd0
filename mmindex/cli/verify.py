"""mmindex verify"""

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import progress, say, total_size
from mmindex.errors import printable


@click.command("verify")
@options.file("index")
@click.option(
    "--repair", is_flag=True, help="Mend a damaged commit slot, and recover what it pointed to."
)
@options.threads
def command(index: str, repair: bool, threads: int | None) -> int:
    """Check every checksum and invariant of an index.

    Each damaged section gets a line, and the exit status is then 1.

    \b
    Example:
      mmindex verify library.mmi
    """
    with progress("verifying", total_size([index]), "B") as advance:
        faults = mmindex.verify(index, repair=repair, threads=threads, progress=advance)
    for fault in faults:
        say(f"mmindex: error: {fault}")
    if not faults:
        click.echo(printable(f"{index}: no damage found"))
    return int(bool(faults))
