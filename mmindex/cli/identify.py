"""mmindex identify"""

import contextlib
from typing import Any, BinaryIO

import click

import mmindex
from mmindex.api.peptide_options import IdentifyJobOptions
from mmindex.cli import answering, mix_ups, options
from mmindex.cli.terminal import extra_results, note_ending, progress, results, say, table_format
from mmindex.errors import UsageError, spectra_count
from mmindex.tables import FORMATS

_EXCHANGE_FORMATS = ("pin", "mztab", "mzid")


def _refuse_tolerance(
    context: click.Context, parameter: click.Parameter, value: str | None
) -> None:
    """Other commands have this flag, and the nearest spelling here means something else."""
    if value is not None:
        raise click.UsageError("identify scores fragments in bins: give --fragment-bin.", context)


def _library_to_write(write_library: str | None, library: str | None) -> str | None:
    if library is None:
        return write_library
    if write_library is not None:
        raise UsageError("--library is the older name of --write-library; give only one")
    mix_ups.refuse_foreign_library(library)
    return library


@options.command("identify")
@options.file("fasta")
@options.file("spectra", metavar="SPECTRA...", nargs=-1, required=True)
@options.table(*_EXCHANGE_FORMATS)
@options.report
@options.path(
    "--write-library",
    metavar="FILE.msp",
    help="Also write a spectral library of the matches accepted at --fdr, or at 0.01.",
)
@options.path(
    "--library",
    metavar="FILE.msp",
    help="An output: the older name of --write-library. It replaces no file from elsewhere.",
)
@options.path("--peptides", metavar="TABLE", help="Also write a table of the peptides.")
@options.path("--proteins", metavar="TABLE", help="Also write a table of the protein groups.")
@options.path(
    "--shifts", "shift_table", metavar="TABLE", help="Also write a table of the mass shifts."
)
@click.option("--tolerance", hidden=True, expose_value=False, callback=_refuse_tolerance)
@options.flags(IdentifyJobOptions)
def command(
    fasta: str,
    spectra: tuple[str, ...],
    output: str | None,
    report: str | None,
    format: str | None,
    write_library: str | None,
    library: str | None,
    peptides: str | None,
    proteins: str | None,
    shift_table: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Find the peptide of each spectrum in a protein database.

    Tolerances and labels are measured unless you give them.

    FASTA may also be a peptide index that `mmindex digest` wrote, or the index of a spectral
    library. With --peptide, the question is where that peptide was seen, and SPECTRA is best an
    index of runs.

    \b
    Example:
      mmindex identify proteins.fasta run.mzML --fdr 0.01 -o hits.tsv
      mmindex identify library.mmi run.mzML --fdr 0.01 -o hits.tsv
      mmindex identify proteins.fasta runs.mmi --peptide LVNELTEFAK --per source
    """
    inputs = fasta, *spectra, *answering.paths_in(settings, "more_fasta", "peptide", "metadata")
    tables = {"peptides": peptides, "proteins": proteins, "shifts": shift_table}
    is_by_sequence = IdentifyJobOptions(**settings).is_by_sequence
    for flag, path in {"library": library, "write-library": write_library, **tables}.items():
        if path and "peptide" in settings:
            raise UsageError(f"--{flag} does not go with --peptide")
    mix_ups.refuse_range(shift_table)
    with contextlib.ExitStack() as stack:
        out, taken = stack.enter_context(results(output, *inputs)), [output]

        def further(path: str | None) -> BinaryIO | None:
            stream = stack.enter_context(extra_results(path, taken, *inputs))
            if stream:
                taken.append(path)
            return stream

        library = _library_to_write(write_library, library)
        msp, page = further(library), further(report)
        format = table_format(format, output, out, (*FORMATS, *_EXCHANGE_FORMATS))
        if is_by_sequence and format in _EXCHANGE_FORMATS:
            raise UsageError(f"--peptide writes {', '.join(FORMATS)}, and not {format}")
        note_ending(library, "msp")
        opened = []
        for kind, path in tables.items():
            if table := further(path):
                mix_ups.refuse_sequences(f"--{kind}", path)
                opened.append((kind, table_format(None, path, table), table))
        with progress("identifying", None, " spectra") as advance:
            found = mmindex.identify(
                fasta, spectra, keep_spectra=bool(msp or page), progress=advance, **settings
            )
        found.write(out, format, exact_text=exact_text)
        lines = found.summary()
        for kind, own_format, table in opened:
            rows = getattr(found, kind)()
            rows.write(table, own_format, exact_text=exact_text)
            lines += found.table_summary(kind, str(tables[kind]), rows)
        if page:
            mmindex.write_report(found, page)
        if msp:
            fdr = settings.get("fdr", 0.01)
            count = found.write_library(msp, fdr)
            lines.append(f"Wrote {spectra_count(count)} at q ≤ {fdr:g} to {library}")
    if shift_table and not settings.get("open"):
        say("mmindex: note: without --open, --shifts holds only the isotope errors")
    answering.note_whole_fdr(settings)
    for line in lines:
        say(line)
