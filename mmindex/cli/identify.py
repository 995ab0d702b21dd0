"""mmindex identify"""

import contextlib
from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import IdentifyJobOptions
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, note_ending, progress, results, say, table_format
from mmindex.errors import UsageError, spectra_count
from mmindex.tables import FORMATS

_FORMATS = ("pin", "mztab", "mzid")


def _refuse_tolerance(
    context: click.Context, parameter: click.Parameter, value: str | None
) -> None:
    """Other commands have this flag, and the nearest spelling here means something else."""
    if value is not None:
        raise click.UsageError("identify scores fragments in bins: give --fragment-bin.", context)


def _find_sequences(
    fasta: str,
    spectra: tuple[str, ...],
    inputs: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    exact_text: bool,
    settings: dict[str, Any],
) -> None:
    with results(output, *inputs) as out, extra_results(report, [output], *inputs) as page:
        format = table_format(format, output, out, (*FORMATS, *_FORMATS))
        if format in _FORMATS:
            raise UsageError(f"--peptide writes {', '.join(FORMATS)}, and not {format}")
        with progress("identifying", None, " spectra") as advance:
            found = mmindex.identify(
                fasta, spectra, keep_spectra=bool(page), progress=advance, **settings
            )
        found.write(out, format, exact_text=exact_text)
        if page:
            mmindex.write_report(found, page)
    for line in found.summary():
        say(line)


@click.command("identify")
@options.file("fasta")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@options.table(*_FORMATS)
@options.report
@click.option(
    "--library",
    type=options.PATH,
    metavar="FILE",
    help="Write the spectra accepted at --fdr, or at 0.01, as MSP.",
)
@click.option("--peptides", type=options.PATH, metavar="TABLE", help="Also write the peptides.")
@click.option(
    "--proteins", type=options.PATH, metavar="TABLE", help="Also write the groups of proteins."
)
@click.option(
    "--shifts",
    "shift_table",
    type=options.PATH,
    metavar="TABLE",
    help="Also write the mass shifts.",
)
@click.option("--tolerance", hidden=True, expose_value=False, callback=_refuse_tolerance)
@options.flags(IdentifyJobOptions)
def command(
    fasta: str,
    spectra: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    library: str | None,
    peptides: str | None,
    proteins: str | None,
    shift_table: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Find the peptide of each spectrum in a protein database.

    FASTA may also be a peptide index that `mmindex digest` wrote, or the index of a spectral
    library. With --peptide, the question is where that peptide was seen, and SPECTRA is best an
    index of runs.

    \b
    Example:
      mmindex identify proteins.fasta run.mzML --fdr 0.01 -o hits.tsv
      mmindex identify library.mmi run.mzML --fdr 0.01 -o hits.tsv
      mmindex identify proteins.fasta runs.mmi --peptide LVNELTEFAK --per source
    """
    inputs = fasta, *settings.get("more_fasta", ()), *spectra
    if IdentifyJobOptions(**settings).is_by_sequence:
        others = {
            "library": library,
            "peptides": peptides,
            "proteins": proteins,
            "shifts": shift_table,
        }
        for flag in (flag for flag, path in others.items() if path and "peptide" in settings):
            raise UsageError(f"--{flag} does not go with --peptide")
        inputs += (*settings.get("peptide", ()), *filter(None, [settings.get("metadata")]))
        _find_sequences(fasta, spectra, inputs, output, report, format, exact_text, settings)
        return
    with (
        results(output, *inputs) as out,
        extra_results(library, [output], *inputs) as msp,
        extra_results(report, [output, library or output], *inputs) as page,
        contextlib.ExitStack() as stack,
    ):
        format = table_format(format, output, out, (*FORMATS, *_FORMATS))
        note_ending(library, "msp")
        named = {"peptides": peptides, "proteins": proteins, "shifts": shift_table}
        taken, tables = [output, *filter(None, (library, report))], []
        for kind, path in named.items():
            if table := stack.enter_context(extra_results(path, taken, *inputs)):
                tables.append((kind, table_format(None, path, table), table))
                taken.append(path)
        with progress("identifying", None, " spectra") as advance:
            found = mmindex.identify(
                fasta, spectra, keep_spectra=bool(msp or page), progress=advance, **settings
            )
        found.write(out, format, exact_text=exact_text)
        lines = found.summary()
        for kind, own_format, table in tables:
            rows = getattr(found, kind)()
            rows.write(table, own_format, exact_text=exact_text)
            lines += found.table_summary(kind, str(named[kind]), rows)
        if page:
            mmindex.write_report(found, page)
        if msp:
            fdr = settings.get("fdr", 0.01)
            lines.append(
                f"Wrote {spectra_count(found.write_library(msp, fdr))} at q ≤ {fdr:g} to {library}"
            )
    if shift_table and not settings.get("open"):
        say("mmindex: note: without --open, --shifts holds only the isotope errors")
    if settings.get("fdr") == 1:
        say("mmindex: note: --fdr 1 keeps every target; 1% is 0.01")
    for line in lines:
        say(line)
