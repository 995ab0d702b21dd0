"""mmindex search"""

from typing import Any

import click

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, progress, results, table_format


@click.command("search")
@options.file("index")
@options.file("query")
@options.output
@options.report
@options.table_format()
@click.option(
    "--score",
    type=click.Choice(["entropy", "cosine", "modified-cosine", "shared-peaks"]),
    default="entropy",
    show_default=True,
    help="modified-cosine is cosine in hybrid mode.",
)
@click.option(
    "--mode",
    type=click.Choice(["open", "identity", "neutral-loss", "hybrid"]),
    help="Match fragments; fragments of the same precursor; losses; or both.  [default: open]",
)
@options.top(10, "Hits for each query; 0 for all.")
@click.option("--min-score", type=float, default=0.0, metavar="S", help="Keep scores of S or more.")
@options.min_matches("Keep hits with at least N matched peaks.")
@options.tolerance("--tolerance", "0.02Da", "For fragments, in Da or ppm.")
@options.tolerance("--precursor-tolerance", "0.01Da", "For identity search.")
@click.option(
    "--polarity",
    type=click.Choice(["positive", "negative"]),
    help="Keep library spectra of this polarity.",
)
@click.option(
    "--fields",
    multiple=True,
    metavar="A,B",
    help="Stored fields to add as columns, such as InChIKey,SMILES.",
)
@options.reading
@options.mz_units(None)
@options.threads
@options.scheduler
def command(
    index: str,
    query: str,
    output: str | None,
    report: str | None,
    format: str | None,
    fields: tuple[str, ...],
    threads: int | None,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Find the library spectra that are most like each query.

    QUERY is a file or folder of spectra, or - for standard input.

    \b
    Example:
      mmindex search library.mmi spectra.mgf --mode hybrid --top 5 --fields InChIKey
    """
    with (
        mmindex.open(index, threads=threads, scheduler=scheduler) as opened,
        results(output, index, query) as out,
        extra_results(report, [output], index, query) as page,
        progress("searching", None, " spectra", out) as advance,
    ):
        opened.write_search(
            query,
            out,
            format=table_format(format, output, out),
            fields=[name.strip() for names in fields for name in names.split(",") if name.strip()],
            progress=advance,
            report=page,
            **options.typed(settings),
        )
