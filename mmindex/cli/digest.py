"""mmindex digest"""

from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import DigestJobOptions
from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.errors import size_text


@click.command("digest")
@options.file("fasta")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="PEPTIDES.mmp",
    required=True,
    help="The index to write.",
)
@options.flags(DigestJobOptions)
def command(fasta: str, output: str, **settings: Any) -> None:
    """Write a database's peptides and their fragment index once, for `identify --open`.

    \b
    Example:
      mmindex digest proteins.fasta -o peptides.mmp
    """
    held = mmindex.digest(fasta, output, **settings)
    say(
        f"Wrote {held['forms']:,} forms and {held['fragments']:,} fragments to {output} "
        f"({size_text(held['bytes'])})"
    )
