"""mmindex search"""

from typing import Any

import mmindex
from mmindex.cli import answering, options
from mmindex.cli.terminal import extra_results, progress, results, table_format
from mmindex.job_options import ClusterOptions
from mmindex.search.options import SearchTableOptions


@options.command("search")
@options.file("index")
@options.file("query", metavar="QUERY...", nargs=-1, required=True)
@options.table()
@options.report
@options.flags(SearchTableOptions, ClusterOptions)
def command(
    index: str,
    query: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Find the library spectra that are most like each query.

    INDEX is a file that `mmindex build` wrote. A QUERY is a file or folder of spectra, or - for
    standard input.

    \b
    Example:
      mmindex search library.mmi spectra.mgf --mode hybrid --top 5 --fields InChIKey
      mmindex search runs.mmi spectra.mgf --mode identity --min-score 0.7 --per source --top 0
    """
    inputs = index, *query, *answering.paths_in(settings, "metadata")
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, *inputs) as out,
        extra_results(report, [output], *inputs) as page,
    ):
        format = table_format(format, output, out)
        with progress("searching", None, " spectra", out) as advance:
            opened.write_search(
                query, out, format=format, progress=advance, report=page, **settings
            )
