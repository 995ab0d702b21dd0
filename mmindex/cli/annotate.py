"""mmindex annotate"""

from typing import Any

import mmindex
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.cli import answering, options
from mmindex.cli.terminal import extra_results, progress, table_format
from mmindex.job_options import ClusterOptions


@options.command("annotate")
@options.file("index")
@options.file("queries", metavar="QUERY...", nargs=-1, required=True)
@answering.outputs
@options.flags(AnnotateJobOptions, ClusterOptions, usual_spellings={"polarity": "--query-polarity"})
def command(
    index: str,
    queries: tuple[str, ...],
    outputs: answering.Outputs,
    threads: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Say which compound each spectrum is, and how sure that is.

    INDEX is a library that `mmindex build` has indexed. A QUERY is a file or folder of spectra, or
    an index of runs.

    \b
    Example:
      mmindex annotate library.mmi spectra.mgf --analogs -o answers.tsv
      mmindex annotate library.mmi runs.mmi --per source --matrix compounds.csv
      mmindex annotate library.mmi runs.mmi --compound piperine
    """
    matrix = settings.pop("matrix", None)
    if matrix is not None:
        settings.setdefault("per", "source")
    others = answering.paths_in(settings, "library", "standards", "metadata", "features")
    inputs = index, *queries, *others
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
    answering.note_whole_fdr(settings)
