"""mmindex annotate"""

from typing import Any

import click

import mmindex
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import progress
from mmindex.job_options import ClusterOptions


@click.command("annotate")
@options.file("index")
@options.file("queries", metavar="QUERY...", nargs=-1, required=True)
@answering.outputs
@options.flags(AnnotateJobOptions, ClusterOptions)
def command(
    index: str,
    queries: tuple[str, ...],
    outputs: answering.Outputs,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Say which compound each spectrum is, and how sure that is.

    \b
    Example:
      mmindex annotate library.mmi spectra.mgf --analogs -o answers.tsv
    """

    def job() -> "mmindex.Annotations":
        with progress("annotating", None, " spectra") as advance:
            return opened.annotate(queries, progress=advance, **settings)

    with mmindex.open(index, threads=threads, scheduler=scheduler) as opened:
        others = [*settings.get("library", ()), *filter(None, [settings.get("standards")])]
        outputs.answer(job, index, *others, *queries)
