"""mmindex remove"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import mmindex
from mmindex.api.options import RemoveOptions
from mmindex.cli import options
from mmindex.cli.terminal import results, say, table_format
from mmindex.errors import plural, spectra_count

_SOURCES_LISTED = 20


def _say_sources(sources: Iterable[str | None]) -> None:
    """Those that lose the most spectra come first."""
    counts = Counter(sources).most_common()
    for source, count in counts[:_SOURCES_LISTED]:
        say(f"  {spectra_count(count)} of {source or 'no file'}")
    if rest := counts[_SOURCES_LISTED:]:
        total = sum(count for _, count in rest)
        say(f"  {spectra_count(total)} of {plural(len(rest), 'other source')}")


@options.command("remove")
@options.file("index")
@options.flags(RemoveOptions)
def command(index: str, **settings: Any) -> None:
    """Take spectra out of an index: every one that any of the flags names.

    All terms of a --filter must hold. Several --filter flags count as one.

    A --source that exists is told by its content. One that has been edited or deleted is named
    as `mmindex info` lists it, or as the error says.

    Other SIDs never change. `mmindex compact` then erases the bytes.

    \b
    Example:
      mmindex remove library.mmi --filter 'adduct=[M+Na]+ precursor_mz<200' --dry-run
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
    if settings.get("filter"):
        _say_sources(row.source for row in gone)
