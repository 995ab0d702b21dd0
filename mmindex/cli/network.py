"""mmindex network"""

from typing import Any

import mmindex
from mmindex.cli import answering, options
from mmindex.cli.terminal import extra_results, output_format, progress, results, say, table_format
from mmindex.job_options import TextOptions
from mmindex.networks.options import NetworkJobOptions
from mmindex.tables import FORMATS

_FORMATS = ("graphml", *FORMATS)


@options.command("network")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output
@options.format(_FORMATS, "graphml", "A table has the edges.")
@options.path("--nodes", metavar="TABLE", help="Also write a table of the nodes.")
@options.report
@options.flags(NetworkJobOptions, TextOptions, usual_spellings={"polarity": "--query-polarity"})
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

    An INPUT is a file or folder of spectra, or an index.

    \b
    Example:
      mmindex network spectra.mgf --library library.mmi -o network.graphml
    """
    read = *inputs, *answering.paths_in(settings, "features", "metadata", "library")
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
