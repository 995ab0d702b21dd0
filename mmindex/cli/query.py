"""mmindex query"""

from typing import Any

import mmindex
from mmindex.api.options import QUERY_FORMATS, WriteQueryOptions
from mmindex.cli import options
from mmindex.cli.terminal import output_format, results
from mmindex.job_options import ClusterOptions
from mmindex.system import pipes


@options.command("query")
@options.file("index")
@options.file("query")
@options.output
@options.format(
    QUERY_FORMATS, "json", "jsonl answers each spectrum on a line of its own as soon as it is read."
)
@options.flags(WriteQueryOptions, ClusterOptions)
def command(
    index: str,
    query: str,
    output: str | None,
    format: str | None,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Reconstruct every spectrum that shares a bucket with a query.

    A bucket is a range of m/z, by default 1 Da wide. Nothing is scored; for that, see `search`.

    QUERY is a file of spectra, a list of peaks, or - for standard input.

    \b
    Example:
      mmindex query library.mmi spectra.mgf --min-matches 5 -o candidates.json
    """
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, index, query) as out,
    ):
        format = output_format(format, output, out, QUERY_FORMATS, "json")
        pipes.widen(out)
        opened.write_query(query, out, format=format, **settings)
