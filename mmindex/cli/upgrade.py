"""mmindex upgrade"""

from typing import Any

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.job_options import ThreadOptions


@options.command("upgrade")
@options.file("index")
@options.flags(ThreadOptions)
def command(index: str, **settings: Any) -> None:
    """Rewrite an index of an older release in the newest format.

    SIDs and results stay the same. It needs room for a copy, and older releases cannot open it.

    \b
    Example:
      mmindex upgrade library.mmi
    """
    from mmindex.index.layout import VERSION

    if mmindex.upgrade(index, **settings):
        say(f"Rewrote {index} in format {VERSION}")
    else:
        say(f"{index} is in format {VERSION} already")
