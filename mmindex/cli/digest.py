"""mmindex digest"""

from typing import Any

import mmindex
from mmindex.api.peptide_options import DigestJobOptions
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, progress, say
from mmindex.errors import size_text


@options.command("digest")
@options.file("fasta")
@options.path("-o", "--output", metavar="PEPTIDES.mmp", required=True, help="The index to write.")
@options.flags(DigestJobOptions)
def command(fasta: str, output: str, **settings: Any) -> None:
    """Write a database's peptides and their fragment index once, for `identify --open`.

    \b
    Example:
      mmindex digest proteins.fasta -o peptides.mmp
    """
    note_ending(output, "mmp")
    with progress("digesting", None, " peptides") as advance:
        held = mmindex.digest(fasta, output, progress=advance, **settings)
    say(
        f"Wrote {held['forms']:,} forms of peptides and their {held['fragments']:,} fragments "
        f"to {output} ({size_text(held['bytes'])})"
    )
