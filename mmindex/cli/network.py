"""mmindex network"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, note_ending, progress, results, say, table_format
from mmindex.job_options import TextOptions
from mmindex.networks.options import NetworkJobOptions
from mmindex.tables import FORMATS


@click.command("network")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output
@options.format(["graphml", *FORMATS], "graphml", "A table has the edges.")
@click.option(
    "--nodes", type=options.PATH, metavar="TABLE", help="Also write a table of the nodes."
)
@options.report
@options.flags(NetworkJobOptions, TextOptions)
def command(
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    nodes: str | None,
    report: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Join related spectra into a molecular network, by default as GNPS does.

    \b
    Example:
      mmindex network spectra.mgf --library library.mmi -o network.graphml
    """
    format = format or options.format_of(output, FORMATS) or "graphml"
    read = [
        *inputs,
        *(settings[key] for key in ("features", "metadata", "library") if key in settings),
    ]
    with (
        results(output, *read) as out,
        extra_results(nodes, [output], *read) as table,
        extra_results(report, [output, nodes or output], *read) as page,
    ):
        with progress("comparing", None, " spectra") as advance:
            found = mmindex.network(inputs, progress=advance, **settings)
        found.write(out, format, exact_text=exact_text)
        if table:
            found.nodes.write(table, table_format(None, nodes, table), exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    note_ending(output, format)
    for line in found.summary():
        say(line)
