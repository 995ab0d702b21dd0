"""mmindex denovo"""

from typing import Any

import mmindex
from mmindex.api.peptide_options import DenovoJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import progress


@options.command("denovo")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@answering.outputs
@options.flags(DenovoJobOptions, usual_spellings={"peaks": "--top-peaks"})
def command(spectra: tuple[str, ...], outputs: answering.Outputs, **settings: Any) -> None:
    """Read peptides from their spectra alone. L stands for I and L.

    An isobaric label, the instrument and the tolerances are measured unless you give them.
    To look the answers up among proteins, give those with --fasta.

    \b
    Example:
      mmindex denovo run.mgf --gaps --fasta proteins.fasta -o peptides.tsv
    """

    def job() -> "mmindex.Answers":
        with progress("sequencing", None, " spectra") as advance:
            keeps = bool(outputs.report)
            return mmindex.denovo(spectra, keep_spectra=keeps, progress=advance, **settings)

    outputs.answer(job, *spectra, *answering.paths_in(settings, "fasta"))
