"""mmindex demo"""

import contextlib
import os
import shlex
import sys
import time

import click

from mmindex.errors import Error


def _show(folder: str, command: str) -> None:
    import subprocess

    click.echo(f"\n$ mmindex {command}")
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "mmindex", *shlex.split(command)], cwd=folder)
    if done.returncode:
        raise Error(f"`mmindex {command}` failed")
    click.echo(f"[{time.perf_counter() - start:.2f} s]")


@click.command("demo")
@click.option("--spectra", type=click.IntRange(1), default=50_000, show_default=True)
@click.option("--keep", metavar="FOLDER", help="Work in this folder, and leave the files there.")
def command(spectra: int, keep: str | None) -> None:
    """Generate a library, then index, query and search it.

    \b
    Example:
      mmindex demo --keep demo-files
    """
    import tempfile

    from mmindex import synthetic

    with contextlib.ExitStack() as stack:
        folder = keep or stack.enter_context(tempfile.TemporaryDirectory(prefix="mmindex-"))
        os.makedirs(folder, exist_ok=True)
        click.echo(f"Generating {spectra:,} spectra, and two queries that resemble two of them.")
        paths = (os.path.join(folder, name) for name in ("library.msp", "spectra.mgf"))
        synthetic.write_library(next(paths), next(paths), spectra)
        _show(folder, "build library.msp -o library.mmi --force")
        _show(folder, "query library.mmi spectra.mgf -o candidates.json")
        _show(folder, "search library.mmi spectra.mgf --mode hybrid --top 3 --format table")
