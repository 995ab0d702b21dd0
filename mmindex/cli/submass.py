"""mmindex submass"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import results, table_format


@click.command("submass")
@options.file("fasta")
@options.file("mass", metavar="MASS...", nargs=-1, required=True)
@options.output
@options.table_format()
@options.tolerance("--tolerance", "0.02Da", "In Da or ppm.")
@options.mass_as
@click.option(
    "--masses",
    type=click.Choice(["monoisotopic", "average"]),
    default="monoisotopic",
    show_default=True,
)
@click.option("--alphabet", metavar="a=1,b=2", help="Letters and masses in place of amino acids.")
@options.modifications("fixed", ())
@click.option("--first", is_flag=True, help="Stop at one piece for each protein and mass.")
@options.digest("none")
@click.option("--rank", is_flag=True, help="List proteins by how unlikely their matches are.")
@click.option(
    "--algorithm",
    type=click.Choice(["auto", "linsearch", "binsearch", "lookup", "cluster"]),
    default="auto",
    show_default=True,
)
@click.option("--block", default=3, show_default=True, help="Lookup: letters to a block.")
@click.option("--indices", default=5, show_default=True, help="Cluster: positions to an interval.")
@click.option(
    "--tables", type=options.PATH, metavar="FILE", help="Keep the preprocessing in this file."
)
@click.option("--max-mass", type=float, metavar="DA", help="The largest mass that tables hold.")
@options.threads
def command(
    fasta: str,
    mass: tuple[str, ...],
    output: str | None,
    format: str | None,
    rank: bool,
    **settings: Any,
) -> None:
    """Find the pieces of proteins that weigh a given mass.

    Each MASS is a number in Da or a file of them. By default it is the bare sum of unmodified
    residues, with no water and no proton; see --as.

    \b
    Example:
      mmindex submass proteins.fasta 927.4934 1163.6307 --as mh --enzyme trypsin --rank
    """
    from mmindex.tables import write_table

    with results(output, fasta, *mass, settings["tables"] or "") as out:
        found, format = mmindex.submass(fasta, mass, **settings), table_format(format, output, out)
        if rank:
            write_table(out, format, mmindex.RankedProtein._fields, found.ranked())
        else:
            write_table(out, format, mmindex.Submass._fields, found)
