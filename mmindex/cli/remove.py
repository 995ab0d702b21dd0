"""mmindex remove"""

from typing import Any

import click

import mmindex
from mmindex.api.options import RemoveOptions
from mmindex.cli import options
from mmindex.cli.terminal import results, say, table_format
from mmindex.errors import spectra_count


@click.command("remove")
@options.file("index")
@options.flags(RemoveOptions)
def command(index: str, **settings: Any) -> None:
    """Take spectra out of an index: every one that any of the flags names.

    A --source that exists is told by its content. One that has been edited or deleted is named
    as `mmindex info` lists it, or as the error says.

    Other SIDs never change. `mmindex compact` then erases the bytes.

    \b
    Example:
      mmindex remove library.mmi --where adduct=[M+Na]+ --dry-run
    """
    gone = mmindex.remove(index, **settings)
    if settings.get("dry_run"):
        with results(None) as out:
            gone.write(out, table_format(None, None, out))
        say(f"Would remove {spectra_count(len(gone))} from {index}")
    else:
        say(
            f"Removed {spectra_count(len(gone))} from {index}; `mmindex compact` erases their bytes"
        )
