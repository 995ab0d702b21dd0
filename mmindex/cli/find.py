"""mmindex find"""

from typing import Any

import click

import mmindex
from mmindex.api.options import ClusterOptions, FindJobOptions
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, results, say, table_format
from mmindex.errors import spectra_count


@click.command("find")
@options.file("index")
@options.table()
@options.report
@options.flags(FindJobOptions, ClusterOptions)
def command(
    index: str,
    output: str | None,
    report: str | None,
    format: str | None,
    exact_text: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """List every spectrum that has some fragments and losses.

    \b
    Example:
      mmindex find library.mmi --fragment 184.0733 --fragment 104.107 --tolerance 0.005Da
    """
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, index) as out,
        extra_results(report, [output], index) as page,
    ):
        found = opened.find(**settings)
        found.write(out, table_format(format, output, out), exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    say(f"Found {spectra_count(len(found))}")
