"""mmindex build"""

import os
import time
from typing import TYPE_CHECKING, Any

import mmindex
from mmindex import files
from mmindex.api.options import BuildOptions
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, progress, say, total_size
from mmindex.errors import plural, size_text, spectra_count

if TYPE_CHECKING:
    from mmindex.index.summary import Summary


def say_summary(verb: str, summary: "Summary", place: str, index: str, start: float) -> None:
    size, seconds = size_text(os.path.getsize(index)), time.perf_counter() - start
    line = (
        f"{verb} {spectra_count(summary.spectra)} and {plural(summary.peaks, 'peak')} {place} "
        f"({size}, {seconds:.2f} s)"
    )
    if summary.corrected:
        line += f"; corrected {spectra_count(summary.corrected)}"
    if beyond := summary.peaks_past_last_bucket:
        line += (
            f"; `query` does not see {plural(beyond, 'peak')} past the last bucket; see --buckets"
        )
    say(line)


@options.command("build")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.path("-o", "--output", metavar="INDEX", required=True, help="The index file to write.")
@options.flags(BuildOptions)
def command(inputs: tuple[str, ...], output: str, **settings: Any) -> None:
    """Write an index of the spectra in some files.

    An INPUT is a file or folder of spectra, such as MSP, MGF or mzML, which may be compressed.

    \b
    Example:
      mmindex build library.msp.gz more.mgf -o library.mmi
    """
    if not any(files.same_file(output, one) for one in inputs):  # which is refused
        note_ending(output, "mmi")
    start = time.perf_counter()
    with progress("building", total_size(inputs), "B") as advance:
        built = mmindex.build(inputs, output, progress=advance, **settings)
    say_summary("Indexed", built, f"into {output}", output, start)
