"""mmindex consensus"""

from typing import Any

import mmindex
from mmindex.api.options import EXPORT_FORMATS
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, output_format, progress, results, say, table_format
from mmindex.job_options import TextOptions
from mmindex.networks.options import ConsensusJobOptions


@options.command("consensus")
@options.file("inputs", metavar="INPUT...", nargs=-1, required=True)
@options.output
@options.format(EXPORT_FORMATS, "mgf")
@options.path("--members", metavar="TABLE", help="Also write where every spectrum went.")
@options.flags(ConsensusJobOptions, TextOptions)
def command(
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    members: str | None,
    exact_text: bool = False,
    **settings: Any,
) -> None:
    """Merge the repeated spectra of some runs, and count them for each file.

    \b
    Example:
      mmindex consensus spectra.mgf more.mgf -o merged.mgf --members members.tsv
    """
    with results(output, *inputs) as out, extra_results(members, [output], *inputs) as table:
        format = output_format(format, output, out, EXPORT_FORMATS, "mgf")
        members_format = table_format(None, members, table) if table else "tsv"
        with progress("comparing", None, " spectra") as advance:
            merged = mmindex.consensus(inputs, progress=advance, **settings)
        merged.write(out, format)
        if table:
            merged.members.write(table, members_format, exact_text=exact_text)
    for line in merged.summary():
        say(line)
