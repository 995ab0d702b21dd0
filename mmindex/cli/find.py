"""mmindex find"""

from typing import Any

import mmindex
from mmindex.cli import answering, options
from mmindex.job_options import ClusterOptions
from mmindex.search.options import FindJobOptions


@options.command("find")
@options.file("index")
@answering.outputs
@options.flags(FindJobOptions, ClusterOptions, usual_spellings={"precursor": "--precursor-mz"})
def command(
    index: str,
    outputs: answering.Outputs,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """List every spectrum that has some fragments and losses, or that passes a filter.

    \b
    Example:
      mmindex find library.mmi --fragment 184.0733 --fragment 104.107 --tolerance 0.005Da
      mmindex find library.mmi --filter 'name~sulfa precursor_mz<280'
    """
    inputs = index, *answering.paths_in(settings, "metadata")
    with mmindex.open(index, threads=threads, scheduler=scheduler) as opened:
        outputs.answer(lambda: opened.find(**settings), *inputs)
