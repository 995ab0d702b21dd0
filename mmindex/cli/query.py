"""mmindex query"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, results

_FORMATS = ("json", "jsonl", "tsv")


@click.command("query")
@options.file("index")
@options.file("query")
@options.output
@click.option(
    "--format",
    type=click.Choice(_FORMATS),
    help="jsonl answers each spectrum on a line of its own as soon as it is read.  "
    "[default: as the output file's name ends, or else json]",
)
@options.min_matches("Keep candidates with at least N reconstructed peaks.")
@options.reading
@options.mz_units("auto")
@options.threads
@options.scheduler
def command(
    index: str,
    query: str,
    output: str | None,
    format: str | None,
    threads: int | None,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Reconstruct every spectrum that shares a bucket with a query.

    QUERY is a file of spectra, a list of peaks, or - for standard input.

    \b
    Example:
      mmindex query library.mmi spectra.mgf --min-matches 5 -o candidates.json
    """
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, index, query) as out,
    ):
        format = format or options.format_of(output, _FORMATS) or "json"
        opened.write_query(query, out, format=format, **settings)
    note_ending(output, format)
