"""mmindex compose"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, results, say, table_format


@click.command("compose")
@click.argument("mass", type=float)
@options.output
@options.report
@options.table_format()
@options.tolerance("--tolerance", "0.02Da", "In Da or ppm.")
@click.option(
    "--limit",
    type=click.IntRange(0),
    default=100,
    show_default=True,
    metavar="N",
    help="List the N closest; 0 for all.",
)
@options.mass_as
@options.modifications("fixed", ("C+57.0215",))
@options.modifications("variable", ("M+15.9949",))
def command(output: str | None, report: str | None, format: str | None, **settings: Any) -> None:
    """List the sets of residues that weigh a mass.

    MASS is in Da. By default it is the bare sum of residues, as in a gap that denovo prints.

    \b
    Example:
      mmindex compose 259.1 --tolerance 0.05Da
    """
    with results(output) as out, extra_results(report, [output]) as page:
        found = mmindex.compose(**settings)
        found.write(out, table_format(format, output, out))
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
