"""mmindex compact"""

from typing import Any

import click

import mmindex
from mmindex.api.options import ThreadOptions
from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.errors import plural


@click.command("compact")
@options.file("index")
@options.flags(ThreadOptions)
def command(index: str, **settings: Any) -> None:
    """Merge the small segments that many adds leave.

    SIDs and results stay the same. The index is written anew, so it needs room for a copy.

    \b
    Example:
      mmindex compact library.mmi
    """
    before, after = mmindex.compact(index, **settings)
    if before == after:
        say(f"{index} still has {plural(after, 'segment')}")
    else:
        say(f"Merged the {before:,} segments of {index} into {after:,}")
