"""mmindex network"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, output_format, progress, results, say, table_format
from mmindex.job_options import TextOptions
from mmindex.networks.options import NetworkJobOptions
from mmindex.tables import FORMATS

_FORMATS = ("graphml", *FORMATS)


@click.command("network")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output
@options.format(_FORMATS, "graphml", "A table has the edges.")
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
    read = [
        *inputs,
        *(settings[key] for key in ("features", "metadata", "library") if key in settings),
    ]
    with (
        results(output, *read) as out,
        extra_results(nodes, [output], *read) as table,
        extra_results(report, [output, nodes or output], *read) as page,
    ):
        format = output_format(format, output, out, _FORMATS, "graphml")
        nodes_format = table_format(None, nodes, table) if table else "tsv"
        with progress("comparing", None, " spectra") as advance:
            found = mmindex.network(inputs, progress=advance, **settings)
        found.write(out, format, exact_text=exact_text)
        if table:
            found.nodes.write(table, nodes_format, exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
