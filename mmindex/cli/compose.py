"""mmindex compose"""

from typing import Any

import click

import mmindex
from mmindex.api.peptide_options import ComposeOptions
from mmindex.cli import answering, options


@options.command("compose")
@click.argument("mass", type=float)
@answering.outputs
@options.flags(ComposeOptions, usual_spellings={"limit": "--top"})
def command(mass: float, outputs: answering.Outputs, **settings: Any) -> None:
    """List the sets of residues that weigh a mass.

    MASS is in Da. By default it is the bare sum of residues, as in a gap that denovo prints.

    \b
    Example:
      mmindex compose 259.1 --tolerance 0.05Da
    """
    outputs.answer(lambda: mmindex.compose(mass, **settings))
