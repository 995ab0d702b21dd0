"""mmindex export"""

import click

import mmindex
from mmindex.api.options import EXPORT_FORMATS
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, progress, results


@click.command("export")
@options.file("index")
@options.output
@options.format(EXPORT_FORMATS, "mgf")
@click.option(
    "--sid",
    "sids",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="Write only this spectrum. May be repeated.",
)
def command(index: str, output: str | None, format: str | None, sids: tuple[int, ...]) -> None:
    """Write an index's spectra as they were read.

    \b
    Example:
      mmindex export library.mmi --sid 0 --sid 2 --format msp
    """
    format = format or options.format_of(output, EXPORT_FORMATS) or "mgf"
    with (
        mmindex.open(index) as opened,
        results(output, index) as out,
        progress("exporting", len(sids) or len(opened), " spectra", out) as advance,
    ):
        opened.export(out, format=format, sids=sids or None, progress=advance)
    note_ending(output, format)
