"""mmindex export"""

from typing import Any

import click

import mmindex
from mmindex.api.options import EXPORT_FORMATS
from mmindex.cli import options
from mmindex.cli.terminal import output_format, progress, results
from mmindex.search.options import ExportOptions


@options.command("export")
@options.file("index")
@options.output
@options.format(EXPORT_FORMATS, "mgf")
@click.option(
    "--sid",
    "sids",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="Write only the spectrum with this number in the index. May be repeated.",
)
@options.flags(ExportOptions)
def command(
    index: str, output: str | None, format: str | None, sids: tuple[int, ...], **settings: Any
) -> None:
    """Write an index's spectra as they were read.

    \b
    Example:
      mmindex export library.mmi --sid 0 --sid 2 --format msp
      mmindex export library.mmi --filter 'polarity=negative' -o negative.msp
    """
    from mmindex.api.index import sids_to_export

    with mmindex.open(index) as opened:
        chosen = sids_to_export(opened, sids or None, ExportOptions(**settings))
        total = len(opened if chosen is None else chosen)
        with results(output, index) as out:
            format = output_format(format, output, out, EXPORT_FORMATS, "mgf")
            with progress("exporting", total, " spectra", out) as advance:
                opened.export(out, format=format, sids=chosen, progress=advance)
