"""mmindex submass"""

from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import SubmassJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import results, table_format


@options.command("submass")
@options.file("fasta")
@options.file("mass", metavar="MASS...", nargs=-1, required=True)
@options.table()
@click.option("--rank", is_flag=True, help="List proteins by how unlikely their matches are.")
@options.flags(SubmassJobOptions)
def command(
    fasta: str,
    mass: tuple[str, ...],
    output: str | None,
    format: str | None,
    rank: bool,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Find the pieces of proteins that weigh a given mass.

    Each MASS is a number in Da or a file of them. By default it is the bare sum of unmodified
    residues, with no water and no proton; see --as.

    \b
    Example:
      mmindex submass proteins.fasta 927.4934 1163.6307 --as mh --enzyme trypsin --rank
    """
    with results(output, fasta, *mass, *answering.paths_in(settings, "tables")) as out:
        format = table_format(format, output, out)
        found = mmindex.submass(fasta, mass, **settings)
        table = found.ranked_table() if rank else found
        table.write(out, format, exact_text=exact_text)
