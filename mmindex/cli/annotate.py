"""mmindex annotate"""

from typing import Any

import click

import mmindex
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import extra_results, progress, table_format
from mmindex.job_options import ClusterOptions


@click.command("annotate")
@options.file("index")
@options.file("queries", metavar="QUERY...", nargs=-1, required=True)
@answering.outputs
@options.flags(AnnotateJobOptions, ClusterOptions)
def command(
    index: str,
    queries: tuple[str, ...],
    outputs: answering.Outputs,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Say which compound each spectrum is, and how sure that is.

    \b
    Example:
      mmindex annotate library.mmi spectra.mgf --analogs -o answers.tsv
      mmindex annotate library.mmi runs.mmi --per source --matrix compounds.csv
      mmindex annotate library.mmi runs.mmi --compound piperine
    """
    matrix = settings.pop("matrix", None)
    if matrix is not None:
        settings.setdefault("per", "source")
    others = (settings.get(name) for name in ("standards", "metadata", "features"))
    inputs = index, *settings.get("library", ()), *filter(None, others), *queries
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        extra_results(matrix, [outputs.output, *filter(None, [outputs.report])], *inputs) as out,
    ):
        format = table_format(None, matrix, out) if out else "tsv"

        def job() -> "mmindex.Annotations":
            with progress("annotating", None, " spectra") as advance:
                found = opened.annotate(queries, progress=advance, **settings)
            if out and isinstance(found, mmindex.Occurrences):
                found.write_matrix(out, format, exact_text=outputs.exact_text)
            return found

        outputs.answer(job, *inputs)
