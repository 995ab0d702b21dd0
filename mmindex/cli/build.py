"""mmindex build"""

import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, progress, say, total_size
from mmindex.errors import plural, size_text, spectra_count

if TYPE_CHECKING:
    from mmindex.index.summary import Summary


def _step(name: str, default: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """A cleaning step: a number, or "off"."""

    def number_or_off(text: str) -> float | None:
        return None if text.lower() == "off" else float(text)

    return click.option(
        name,
        type=number_or_off,
        default=default,
        show_default=True,
        metavar=f"{metavar}|off",
        help=help,
    )


def report(verb: str, summary: "Summary", place: str, index: str, start: float) -> None:
    say(
        f"{verb} {spectra_count(summary.spectra)} and {plural(summary.peaks, 'peak')} {place} "
        f"({size_text(os.path.getsize(index))}, {time.perf_counter() - start:.2f} s); "
        f"{plural(summary.peaks_past_last_bucket, 'peak')} lay past the last bucket"
    )


@click.command("build")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="INDEX",
    required=True,
    help="The index file to write.",
)
@click.option("--force", is_flag=True, help="Replace the index if it exists.")
@click.option(
    "--resume", is_flag=True, help="Go on from a stopped build, and let this one be resumed."
)
@click.option("--allow-repeats", is_flag=True, help="Say nothing of a file that is given twice.")
@click.option("--reconstruct-only", is_flag=True, help="Keep only the bucket table.")
@click.option("--bucket-width", default=20, show_default=True, help="In steps of 0.05 Da.")
@click.option("--buckets", default=2000, show_default=True, help="Later peaks match no query.")
@_step("--precursor-margin", "1.6", "DA", "Cleaning: drop peaks above the precursor less this.")
@_step("--merge-width", "0.05", "DA", "Cleaning: merge peaks that are closer than this.")
@_step("--noise-floor", "0.01", "SHARE", "Cleaning: drop peaks under this share of the base peak.")
@click.option("--no-clean", "clean", flag_value=False, default=True, help="Score peaks as read.")
@options.reading
@options.mz_units(None)
@options.threads
@options.scheduler
def command(inputs: tuple[str, ...], output: str, **settings: Any) -> None:
    """Write an index of the spectra in some files.

    \b
    Example:
      mmindex build library.msp.gz more.mgf -o library.mmi
    """
    start = time.perf_counter()
    with progress("building", total_size(inputs), "B") as advance:
        built = mmindex.build(inputs, output, progress=advance, **settings)
    note_ending(output, "mmi")
    report("Indexed", built, f"into {output}", output, start)
