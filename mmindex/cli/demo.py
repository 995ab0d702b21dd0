"""mmindex demo"""

import contextlib
import os
import shlex
import sys
import time

import click

from mmindex.cli import options
from mmindex.errors import Error, UsageError

_MARK = ".mmindex-demo"  # in a folder whose files the demo may replace
_STEPS = (
    "build library.msp -o library.mmi --force",
    "query library.mmi spectra.mgf -o candidates.json",
    "search library.mmi spectra.mgf --mode hybrid --top 3 --format table --report search.html",
    "identify proteins.fasta run.mgf --fragment-bin 0.02 -o matches.tsv --report identify.html",
    "denovo run.mgf -o peptides.tsv --report denovo.html",
)


def _show(folder: str, command: str) -> None:
    import subprocess

    click.echo(f"\n$ mmindex {command}")
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "mmindex", *shlex.split(command)], cwd=folder
    ) as step:
        try:
            step.wait()
        finally:
            step.terminate()  # if the demo is stopped, so that the step can clean up
    if step.returncode:
        raise Error(f"`mmindex {command}` failed")
    click.echo(f"[{time.perf_counter() - start:.2f} s]")


@click.command("demo")
@click.option(
    "--spectra",
    type=click.IntRange(1),
    default=50_000,
    show_default=True,
    metavar="N",
    help="In the library.",
)
@click.option(
    "--keep",
    type=options.PATH,
    metavar="FOLDER",
    help="Work in this folder, and leave the files there.",
)
def command(spectra: int, keep: str | None) -> None:
    """Try the main commands on generated spectra.

    \b
    Example:
      mmindex demo --keep demo-files
    """
    import tempfile
    from pathlib import Path

    from mmindex import synthetic

    with contextlib.ExitStack() as stack:
        folder = keep or stack.enter_context(tempfile.TemporaryDirectory(prefix="mmindex-"))
        os.makedirs(folder, exist_ok=True)
        if os.listdir(folder) and _MARK not in os.listdir(folder):
            raise UsageError(f"{folder}: the demo could replace files there; give an empty folder")
        Path(folder, _MARK).touch()
        click.echo(f"Generating {spectra:,} spectra, two queries like them, and a run of peptides.")
        synthetic.write_examples(Path(folder), spectra)
        for step in _STEPS:
            _show(folder, step)
    page = os.path.join(keep or "FOLDER", "search.html")
    click.echo(f"\nTo see the matches, {'' if keep else 'add --keep FOLDER and '}open {page}")
