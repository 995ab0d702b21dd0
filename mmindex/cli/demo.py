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
@click.option("--spectra", type=click.IntRange(1), default=200_000, show_default=True)
@click.option("--keep", metavar="FOLDER", help="Work in this folder, and leave the files there.")
def command(spectra: int, keep: str | None) -> None:
    """Generate a database, then index and query it.

    \b
    Example:
      mmindex demo --keep demo-files
    """
    import tempfile

    from mmindex import synthetic

    with contextlib.ExitStack() as stack:
        folder = keep or stack.enter_context(tempfile.TemporaryDirectory(prefix="mmindex-"))
        os.makedirs(folder, exist_ok=True)
        click.echo(f"Generating {spectra:,} spectra. The query is the first of them.")
        first = synthetic.write_random_database(os.path.join(folder, "demo.mxs"), spectra)
        synthetic.write_plain_query(os.path.join(folder, "query.txt"), first)
        _show(folder, "build demo.mxs -o demo.mmi --reconstruct-only --force")
        _show(folder, "info demo.mmi")
        _show(folder, "query demo.mmi query.txt --mz-units quantised -o candidates.json")
        _show(folder, f"query demo.mmi query.txt --mz-units quantised --min-matches {len(first)}")
