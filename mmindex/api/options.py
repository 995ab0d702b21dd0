"""The options of each job on an index: its own, and those that it shares with others."""

from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, TextIO

from mmindex import option_values as shapes
from mmindex.files import PathLike
from mmindex.formats.options import PeakListOptions, QuantisedReadOptions, ReadOptions
from mmindex.index.options import IndexOptions
from mmindex.networks.options import ConsensusOptions, NetworkOptions
from mmindex.options import NO_FLAG, Options, as_in, option
from mmindex.search.options import AnnotateOptions, FindOptions, SearchOptions
from mmindex.tables import FORMATS

QUERY_FORMATS = ("json", "jsonl", "tsv", "csv")
EXPORT_FORMATS = ("mgf", "msp", "jsonl")


def whole(text: str) -> int:
    """For a flag that repeats, whose value is a list and so has no limits to check."""
    return int(text)


class ThreadOptions(Options):
    threads: int | None = option(
        None,
        "Threads to use. They never change a result.",
        "N",
        kind=int,
        least=1,
        unset="all cores",
    )


class ClusterOptions(ThreadOptions):
    scheduler: Any = option(
        None,
        "Run on the Dask cluster with this scheduler; in Python also a Client.",
        "ADDRESS",
        shape=shapes.scheduler,
    )


class ProgressOptions(Options):
    progress: Callable[[int], object] | None = option(
        None,
        "Called with the further spectra or peptides done, or bytes for files.",
        flag=NO_FLAG,
        shape=shapes.function,
    )


class TextOptions(Options):
    exact_text: bool = option(
        False, "In TSV and CSV, put no apostrophe before text that a spreadsheet would run."
    )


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


def names_in(given: str | Sequence[str]) -> list[str]:
    """Names of fields, which may also be joined by commas."""
    every = ",".join([given] if isinstance(given, str) else given).split(",")
    return [name.strip() for name in every if name.strip()]


class FieldOptions(Options):
    fields: Sequence[str] = option(
        (), "Stored fields to add as columns, such as InChIKey,SMILES.", "A,B", repeats=True
    )


class QueryFieldOptions(FieldOptions, PeakListOptions, ProgressOptions):
    query_fields: Sequence[str] = option(
        (),
        "Fields of the query to add, such as id,precursor_mz,retention_time.",
        "A,B",
        repeats=True,
    )


class SearchTableOptions(SearchOptions, QueryFieldOptions):
    per: str | None = option(
        None,
        "One row for each source, or each value of a field or column; --top then counts those.",
        "FIELD",
    )
    metadata: Any = option(None, "A table with a row for each source file, to join.", "FILE")


class AnnotateJobOptions(AnnotateOptions, QueryFieldOptions):
    pass


class FindJobOptions(FindOptions, FieldOptions):
    pass


class GraphJobOptions(ReadOptions, ClusterOptions, ProgressOptions):
    scratch: str | None = option(
        None,
        "Where the temporary index goes.",
        "FOLDER",
        unset="the system's, or with --scheduler this one",
    )


class NetworkJobOptions(NetworkOptions, GraphJobOptions):
    pass


class ConsensusJobOptions(ConsensusOptions, GraphJobOptions):
    pass


class WriteSearchOptions(SearchTableOptions, TextOptions):
    format: str = option("tsv", "Of the output.", flag=NO_FLAG, choices=FORMATS)
    report: PathLike | BinaryIO | None = option(
        None, "Also write a page here.", flag=NO_FLAG, shape=shapes.output_file
    )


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
