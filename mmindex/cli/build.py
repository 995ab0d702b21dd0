"""mmindex build"""

import os
import time
from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import progress, say, size_text, total_size
from mmindex.errors import plural, spectra_count


@click.command("build")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="INDEX", required=True, help="The index file to write.")
@click.option("--force", is_flag=True, help="Replace the index if it exists.")
@click.option("--reconstruct-only", is_flag=True, help="Keep only the bucket table.")
@click.option("--bucket-width", default=20, show_default=True, help="In steps of 0.05 Da.")
@click.option("--buckets", default=2000, show_default=True, help="Later peaks match no query.")
@options.reading
@options.mz_units(None)
@options.threads
def command(inputs: tuple[str, ...], output: str, **settings: Any) -> None:
    """Write an index of the spectra in some files.

    \b
    Example:
      mmindex build library.msp.gz more.mgf -o library.mmi
    """
    start = time.perf_counter()
    with progress("building", total_size(inputs), "B") as advance:
        built = mmindex.build(inputs, output, progress=advance, **settings)
    say(
        f"Indexed {spectra_count(built.spectra)} and {plural(built.peaks, 'peak')} into {output} "
        f"({size_text(os.path.getsize(output))}, {time.perf_counter() - start:.2f} s); "
        f"{plural(built.peaks_past_last_bucket, 'peak')} lay past the last bucket"
    )
