"""mmindex annotate"""

from typing import Any

import click

import mmindex
from mmindex.api.options import AnnotateJobOptions, ClusterOptions
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, progress, results, say, table_format


@click.command("annotate")
@options.file("index")
@options.file("queries", metavar="QUERY...", nargs=-1, required=True)
@options.table()
@options.report
@options.flags(AnnotateJobOptions, ClusterOptions)
def command(
    index: str,
    queries: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    exact_text: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Say which compound each spectrum is, and how sure that is.

    \b
    Example:
      mmindex annotate library.mmi spectra.mgf --analogs -o answers.tsv
    """
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, index, *queries) as out,
        extra_results(report, [output], index, *queries) as page,
    ):
        with progress("annotating", None, " spectra") as advance:
            found = opened.annotate(queries, progress=advance, **settings)
        found.write(out, table_format(format, output, out), exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
