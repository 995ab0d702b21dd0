"""mmindex demo"""

import contextlib
import os
import sys
import time

import click

from mmindex.cli import options
from mmindex.errors import Error, UsageError
from mmindex.system import process, shell, signals

_MARK = ".mmindex-demo"  # in a folder whose files the demo may replace
_STEPS = {
    "Index a library, and reconstruct every spectrum that shares a peak with a query": (
        "build library.msp -o library.mmi --force",
        "query library.mmi spectra.mgf -o candidates.json",
    ),
    "What is this?": (
        "annotate library.mmi spectra.mgf --analogs -o answers.tsv --report annotate.html",
    ),
    "What is like it?": (
        "search library.mmi spectra.mgf --mode hybrid --top 3 --format table --report search.html",
    ),
    "Where was it seen?": (
        "build runs -o runs.mmi --force",
        "search runs.mmi spectra.mgf --mode identity --min-score 0.7 --per source --format table",
    ),
    "What has these fragments?": (
        "find library.mmi --fragment 86.0242 --fragment 190.0266 --tolerance 0.002Da -o found.tsv",
    ),
    "What is related?": (
        "network runs --consensus --library library.mmi -o network.graphml --report network.html",
    ),
    "Which peptide is it, with a database and without?": (
        "identify proteins.fasta run.mgf -o matches.tsv --report identify.html",
        "denovo run.mgf -o peptides.tsv --report denovo.html",
    ),
    "Which peptide of a spectral library is it?": (
        "build peptides.msp -o peptides.mmi --force",
        "identify peptides.mmi run.mgf -o library-matches.tsv",
    ),
    "Where was this peptide seen?": (
        "build digests -o digests.mmi --force",
        "identify proteins.fasta digests.mmi --peptide LVNELTEFAK --per source --format table",
    ),
}


def _show(folder: str, command: str) -> None:
    import subprocess

    click.echo(f"$ mmindex {command}")
    start = time.perf_counter()
    with (
        subprocess.Popen([sys.executable, "-m", "mmindex", *command.split()], cwd=folder) as step,
        process.undone(lambda: signals.stop_child(step)),
    ):
        step.wait()
    if step.returncode:
        raise Error(f"`mmindex {command}` failed")
    click.echo(f"[{time.perf_counter() - start:.2f} s]")


def _say_what_is_next(kept: str | None) -> None:
    import shutil
    import sysconfig
    from importlib.util import find_spec

    def command(name: str) -> str:
        """As it must be typed, also where its environment is not activated."""
        own = shutil.which(name, path=sysconfig.get_path("scripts"))
        if own is None or shutil.which(name) == own:
            return name
        return shell.command_line([own.removeprefix(os.getcwd() + os.sep)])

    folder = kept or "FOLDER"
    start = "The" if kept else "With --keep FOLDER, the"
    click.echo(f"\n{start} results and the pages, such as annotate.html, are in {folder}.")
    click.echo("For the search site, run this and open http://127.0.0.1:8000/")
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        click.echo(f"  {command('pip')} install fastapi uvicorn")
    indexes = (os.path.join(folder, name) for name in ("library.mmi", "runs.mmi"))
    click.echo(f"  {command('mmindex')} serve {shell.command_line(indexes)}")


@options.command("demo")
@click.option(
    "--spectra",
    type=click.IntRange(1),
    default=50_000,
    show_default=True,
    metavar="N",
    help="How many spectra the library has.",
)
@options.path("--keep", metavar="FOLDER", help="Work in this folder, and leave the files there.")
def command(spectra: int, keep: str | None) -> None:
    """Try the main commands on generated spectra.

    \b
    Example:
      mmindex demo --keep demo-files
    """
    from pathlib import Path

    from mmindex import files, synthetic

    with contextlib.ExitStack() as stack:
        folder = keep or stack.enter_context(files.temporary_file("demo", None))
        os.makedirs(folder, exist_ok=True)
        if os.listdir(folder) and _MARK not in os.listdir(folder):
            raise UsageError(f"{folder}: the demo could replace files there; give an empty folder")
        Path(folder, _MARK).touch()
        click.echo(f"Generating a library of {spectra:,} spectra, two queries, and some runs.")
        synthetic.write_examples(Path(folder), spectra)
        for question, steps in _STEPS.items():
            click.secho(f"\n# {question}", bold=True)
            for step in steps:
                _show(folder, step)
    _say_what_is_next(keep)
