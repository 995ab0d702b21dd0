"""mmindex denovo"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, progress, results, say, table_format


@click.command("denovo")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@options.output
@options.report
@options.table_format()
@options.top(3, "Answers for each spectrum.", 1, 100)
@click.option(
    "--method",
    type=click.Choice(["ions", "ambiguity"]),
    default="ions",
    show_default=True,
    help="ambiguity is the method of Ulate's thesis, which reads one ion series.",
)
@click.option(
    "--tolerance",
    metavar="T",
    help="For fragments, in Da or ppm.  [default: 0.02, 0.1 or 0.5 Da by instrument; 0.25 Da for "
    "--method ambiguity]",
)
@options.tolerance("--precursor-tolerance", "20ppm", "Of the mass, not of m/z.")
@click.option(
    "--instrument",
    type=click.Choice(["hcd", "q-tof", "ion-trap"]),
    help="Whose weights to use.  [default: hcd to 0.05 Da, then q-tof, and ion-trap from 0.3 Da]",
)
@click.option("--gaps", is_flag=True, help="Print a stretch with no ions inside it as its mass.")
@click.option(
    "--fasta",
    type=options.PATH,
    metavar="FILE",
    help="Look the confident tags up in these proteins.",
)
@options.enzyme("trypsin")
@options.modifications("fixed", ("C+57.0215",))
@options.modifications("variable", ("M+15.9949",))
@click.option(
    "--no-common-mods",
    "common_mods",
    flag_value=False,
    default=True,
    help="Do not try acetyl, carbamyl and pyro-Glu at the N-terminus.",
)
@options.min_peaks(5)
@options.number("--beam", 128, "N", "Ions: paths kept in the search.")
@click.option(
    "--ion",
    type=click.Choice(["b", "y"]),
    default="y",
    show_default=True,
    help="Ambiguity: the series.",
)
@options.number("--peaks", 70, "N", "Ambiguity: the highest peaks that are used.")
@options.number("--resolution", 100, "R", "Ambiguity: the index's bins to a dalton.")
@options.number("--index-mass", 1000.0, "DA", "Ambiguity: where the index ends.")
@options.reading
@options.threads
@options.scheduler
def command(
    spectra: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    **settings: Any,
) -> None:
    """Read peptides from their spectra alone. L stands for I and L.

    To look the answers up among proteins, give those with --fasta.

    \b
    Example:
      mmindex denovo run.mgf --gaps --fasta proteins.fasta -o peptides.tsv
    """
    inputs = *spectra, settings["fasta"] or ""
    with results(output, *inputs) as out, extra_results(report, [output], *inputs) as page:
        with progress("sequencing", None, " spectra") as advance:
            found = mmindex.denovo(
                spectra, keep_spectra=bool(page), progress=advance, **options.typed(settings)
            )
        found.write(out, table_format(format, output, out))
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)
