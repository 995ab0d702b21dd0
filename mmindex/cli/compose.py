"""mmindex compose"""

from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import ComposeOptions
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, results, say, table_format


@click.command("compose")
@click.argument("mass", type=float)
@options.table()
@options.report
@options.flags(ComposeOptions)
def command(
    mass: float,
    output: str | None,
    report: str | None,
    format: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """List the sets of residues that weigh a mass.

    MASS is in Da. By default it is the bare sum of residues, as in a gap that denovo prints.

    \b
    Example:
      mmindex compose 259.1 --tolerance 0.05Da
    """
    with results(output) as out, extra_results(report, [output]) as page:
        found = mmindex.compose(mass, **settings)
        found.write(out, table_format(format, output, out), exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
