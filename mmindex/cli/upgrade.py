"""mmindex upgrade"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.job_options import ThreadOptions


@click.command("upgrade")
@options.file("index")
@options.flags(ThreadOptions)
def command(index: str, **settings: Any) -> None:
    """Rewrite an index of release 1.0 in format 2, which is smaller and allows `remove`.

    SIDs and results stay the same. It needs room for a copy, and release 1.0 cannot open it.

    \b
    Example:
      mmindex upgrade library.mmi
    """
    was_older = mmindex.upgrade(index, **settings)
    say(f"Rewrote {index} in format 2" if was_older else f"{index} is in format 2 already")
