"""mmindex run"""

import os
import sys
from typing import Any

import click

import mmindex
from mmindex.api.options import RunOptions
from mmindex.cli import options
from mmindex.cli.terminal import note_ending, results, say
from mmindex.system import pipes


@options.command("run")
@options.file("raw")
@options.file("query")
@click.argument("out", type=options.PATH, required=False)
@options.flags(RunOptions)
def command(raw: str, query: str, out: str | None, **settings: Any) -> None:
    """Index and query in one go, as the reference program does.

    RAW is a database of spectra, such as an .mxs file, and QUERY is as for `mmindex query`. The
    candidates go to OUT, or to standard output.

    With DEMO set in the environment, only 5 peaks of the first 3 spectra are loaded, and the
    queries and buckets are listed.

    \b
    Example:
      mmindex run database.mxs Query5.txt result.json
    """
    demo = sys.stderr if "DEMO" in os.environ else None
    with results(out, raw, query) as stream:
        note_ending(out, "json")
        pipes.widen(stream)
        timings = mmindex.run(raw, query, stream, demo=demo, **settings)
    say(f"Found {timings.found} candidates")
    say(f"Building the index took {timings.building:.6f} s")
    say(f"Reconstruction took     {timings.reconstruction:.6f} s")
