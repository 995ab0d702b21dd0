"""mmindex compact"""

import warnings
from typing import Any

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.errors import plural, spectra_count
from mmindex.job_options import ThreadOptions


@options.command("compact")
@options.file("index")
@options.flags(ThreadOptions)
def command(index: str, **settings: Any) -> None:
    """Merge the small segments that many adds leave, and erase removed spectra.

    SIDs and results stay the same. The index is written anew, so it needs room for a copy.

    \b
    Example:
      mmindex compact library.mmi
    """
    with warnings.catch_warnings():  # what is wrong with the index, `compact` tells
        warnings.simplefilter("ignore")
        unerased = mmindex.open(index).info()["removed_but_not_erased"]
    before, after = mmindex.compact(index, **settings)
    if unerased:
        say(f"Erased {spectra_count(unerased)} from {index}, which has {plural(after, 'segment')}")
    elif before == after:
        say(f"{index} still has {plural(after, 'segment')}")
    else:
        say(f"Merged the {before:,} segments of {index} into {after:,}")
