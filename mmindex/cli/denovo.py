"""mmindex denovo"""

from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import DenovoJobOptions
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, progress, results, say, table_format


@click.command("denovo")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@options.table()
@options.report
@options.flags(DenovoJobOptions)
def command(
    spectra: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Read peptides from their spectra alone. L stands for I and L.

    To look the answers up among proteins, give those with --fasta.

    \b
    Example:
      mmindex denovo run.mgf --gaps --fasta proteins.fasta -o peptides.tsv
    """
    inputs = *spectra, settings.get("fasta", "")
    with results(output, *inputs) as out, extra_results(report, [output], *inputs) as page:
        with progress("sequencing", None, " spectra") as advance:
            found = mmindex.denovo(spectra, keep_spectra=bool(page), progress=advance, **settings)
        found.write(out, table_format(format, output, out), exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
