"""mmindex add"""

import time
from typing import Any

import mmindex
from mmindex.api.options import AddOptions
from mmindex.cli import options
from mmindex.cli.build import say_summary
from mmindex.cli.terminal import progress, total_size


@options.command("add")
@options.file("index")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.flags(AddOptions)
def command(index: str, inputs: tuple[str, ...], **settings: Any) -> None:
    """Append spectra to an index: all of them, or after a failure none.

    \b
    Example:
      mmindex add library.mmi more.mgf
    """
    start = time.perf_counter()
    with progress("adding", total_size(inputs), "B") as advance:
        added = mmindex.add(index, inputs, progress=advance, **settings)
    say_summary("Added", added, f"to {index}", index, start)
