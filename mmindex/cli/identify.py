"""mmindex identify"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, note_ending, progress, results, say, table_format
from mmindex.errors import spectra_count

_FORMATS = ("pin", "mztab")


def daltons(text: str | float) -> float:
    return float(str(text).lower().removesuffix("da"))


def _refuse_tolerance(
    context: click.Context, parameter: click.Parameter, value: str | None
) -> None:
    """Other commands have this flag, and the nearest spelling here means something else."""
    if value is not None:
        raise click.UsageError("identify scores fragments in bins: give --fragment-bin.", context)


@click.command("identify")
@options.file("fasta")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@options.output
@options.report
@options.table_format(*_FORMATS)
@options.top(1, "Matches for each spectrum.", 1, 100)
@click.option("--fdr", type=float, metavar="Q", help="Keep only targets with a q-value up to Q.")
@click.option(
    "--library",
    type=options.PATH,
    metavar="FILE",
    help="Write the spectra accepted at --fdr, or at 0.01, as MSP.",
)
@click.option("--preset", type=click.Choice(["sequest-1994"]), help="The original method.")
@options.digest("trypsin")
@options.modifications("fixed", ("C+57.0215",))
@options.modifications("variable", ("M+15.9949",))
@options.number("--max-variable-mods", 3, "N", "In one peptide.")
@options.tolerance("--precursor-tolerance", "20ppm", "Of the mass, not of m/z.")
@click.option(
    "--isotope-errors",
    default="0,1",
    show_default=True,
    metavar="LIST",
    help="Isotope peaks that a precursor may be.",
)
@click.option(
    "--fragment-bin",
    type=daltons,
    default=1.0005,
    show_default=True,
    metavar="DA",
    help="0.02 suits high resolution.",
)
@click.option("--tolerance", hidden=True, expose_value=False, callback=_refuse_tolerance)
@click.option(
    "--fragment-offset",
    type=float,
    metavar="SHARE",
    help="Of a bin.  [default: 0.4 for unit bins, else 0]",
)
@click.option(
    "--flanks/--no-flanks",
    default=None,
    help="Score the bins beside each ion.  [default: for fine bins]",
)
@click.option("--losses/--no-losses", default=None, help="Score neutral losses.  [default: no]")
@click.option("--top-peaks", default=0, metavar="N", help="Use only the N highest peaks.")
@options.min_peaks(10)
@options.number("--min-length", 5, "N", "Residues of the shortest peptide.")
@options.number("--max-length", 63, "N", "Residues of the longest peptide.")
@options.number("--min-mass", 600.0, "DA", "Of the lightest peptide.")
@options.number("--max-mass", 5000.0, "DA", "Of the heaviest peptide.")
@click.option(
    "--decoy-prefix",
    metavar="TEXT",
    help="What marks decoys in the FASTA: at the start of their accessions, or elsewhere in "
    "them.  [default: DECOY_, rev_, _REVERSED and the like]",
)
@click.option("--no-decoys", "decoys", flag_value=False, default=True, help="Make no decoys.")
@options.reading
@options.threads
@options.scheduler
def command(
    fasta: str,
    spectra: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    library: str | None,
    **settings: Any,
) -> None:
    """Find the peptide of each spectrum in a protein database.

    \b
    Example:
      mmindex identify proteins.fasta run.mzML --fragment-bin 0.02 --fdr 0.01 -o hits.tsv
    """
    typed = options.typed(settings)
    with (
        results(output, fasta, *spectra) as out,
        extra_results(library, [output], fasta, *spectra) as msp,
        extra_results(report, [output, library or output], fasta, *spectra) as page,
    ):
        with progress("identifying", None, " spectra") as advance:
            found = mmindex.identify(
                fasta, spectra, keep_spectra=bool(msp or page), progress=advance, **typed
            )
        found.write(out, table_format(format, output, out, (*options.TABLE_FORMATS, *_FORMATS)))
        lines = found.summary()
        if page:
            mmindex.write_report(found, page)
        if msp:
            note_ending(library, "msp")
            fdr = typed.get("fdr", 0.01)
            lines.append(
                f"Wrote {spectra_count(found.write_library(msp, fdr))} at q ≤ {fdr:g} to {library}"
            )
    for line in lines:
        say(line)
