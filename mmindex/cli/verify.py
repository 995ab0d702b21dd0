"""mmindex verify"""

from typing import Any

import click

import mmindex
from mmindex.api.verifying import VerifyJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import progress, say, total_size
from mmindex.errors import UsageError, printable


def _damage(index: str, settings: dict[str, Any]) -> int:
    with progress("verifying", total_size([index]), "B") as advance:
        faults = mmindex.verify(index, progress=advance, **settings)
    for fault in faults:
        say(f"mmindex: error: {fault}")
    if not faults:
        click.echo(printable(f"{index}: no damage found"))
    return int(bool(faults))


def _chemistry(index: str, outputs: answering.Outputs, settings: dict[str, Any]) -> int:
    from mmindex.api.checking import spectra_in

    counts: dict[str, int] = {}

    def job() -> object:
        with progress("checking", spectra_in(index), " spectra") as advance:
            problems = mmindex.verify(index, progress=advance, **settings)
        counts.update(problems.counts)
        return problems

    outputs.answer(job, index)
    return int(bool(counts))


@options.command("verify")
@options.file("index")
@answering.outputs
@options.flags(VerifyJobOptions)
def command(index: str, outputs: answering.Outputs, **settings: Any) -> int:
    """Check every checksum and invariant of an index, and if asked, its chemistry.

    Each damaged section gets a line, and the exit status is then 1. It is also 1 if --chemistry
    finds a problem.

    \b
    Example:
      mmindex verify library.mmi
      mmindex verify library.mmi --chemistry -o problems.tsv
    """
    if settings.get("chemistry"):
        return _chemistry(index, outputs, settings)
    for name, value in outputs._asdict().items():
        if value:
            raise UsageError(f"--{name.replace('_', '-')} needs --chemistry")
    return _damage(index, settings)
