"""The options of the jobs that make, change and query an index."""

from typing import Any, TextIO

from mmindex import option_values as shapes
from mmindex.formats.options import PeakListOptions, QuantisedReadOptions
from mmindex.index.options import IndexOptions
from mmindex.job_options import ClusterOptions, ProgressOptions, ThreadOptions
from mmindex.options import NO_FLAG, Options, as_in, option

QUERY_FORMATS = ("json", "jsonl", "tsv", "csv")
EXPORT_FORMATS = ("mgf", "msp", "jsonl")


def whole(text: str) -> int:
    """For a flag that repeats, whose value is a list and so has no limits to check."""
    return int(text)


class AddOptions(PeakListOptions, ClusterOptions, ProgressOptions):
    allow_repeats: bool = option(False, "Take a file that is there already, or is given twice.")


class BuildOptions(IndexOptions, AddOptions):
    force: bool = option(False, "Replace the index if it exists.")
    resume: bool = option(False, "Go on from a stopped build, and let this one be resumed.")


class RemoveOptions(Options):
    sids: Any = option((), "A spectrum's SID.", "N", flag="--sid", kind=whole, repeats=True)
    sources: Any = option(
        (), "A file or folder that spectra came from.", "FILE", flag="--source", repeats=True
    )
    where: Any = option(
        (),
        "A field's exact value.",
        "FIELD=VALUE",
        repeats=True,
        shape=shapes.mapping_or(shapes.one_or_several(shapes.text)),
    )
    dry_run: bool = option(False, "Only list what would go.")


class VerifyOptions(ThreadOptions, ProgressOptions):
    repair: bool = option(False, "Mend a damaged commit slot, and recover what it pointed to.")


class QueryOptions(Options):
    min_matches: int = option(
        1, "Keep candidates with at least N reconstructed peaks.", "N", least=0
    )


class WriteQueryOptions(QueryOptions, QuantisedReadOptions):
    format: str = option("json", "Of the output.", flag=NO_FLAG, choices=QUERY_FORMATS)


class RunOptions(ThreadOptions):
    as_published: bool = option(
        False, "Give the results of the published program, where they differ from its task's."
    )
    mz_units: str = as_in(QuantisedReadOptions, "mz_units")
    demo: TextIO | None = option(
        None,
        "Load only the database's start, and list queries and buckets here.",
        flag=NO_FLAG,
        shape=shapes.stream,
    )
