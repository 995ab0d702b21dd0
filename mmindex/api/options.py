"""The options of the jobs that make, change and query an index."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO

from mmindex import option_values as kinds
from mmindex.files import PathLike
from mmindex.formats.options import PeakListOptions, QuantisedReadOptions
from mmindex.index.options import IndexOptions
from mmindex.job_options import ClusterOptions, ProgressOptions, ThreadOptions
from mmindex.options import NO_FLAG, Options, as_in, option
from mmindex.search.options import FILTERS
from mmindex.spectra.tolerance import TOLERANCE, ToleranceLike

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input

QUERY_FORMATS = ("json", "jsonl", "tsv", "csv", "parquet")
EXPORT_FORMATS = ("mgf", "msp", "jsonl")


class AddOptions(PeakListOptions, ClusterOptions, ProgressOptions):
    allow_repeats: bool = option(False, "Take a file that is there already, or is given twice.")
    dedupe: bool = option(False, "Leave out a spectrum that the index has already.")


class BuildOptions(IndexOptions, AddOptions):
    force: bool = option(False, "Replace the index if it exists.")
    resume: bool = option(False, "Go on from a stopped build, and let this one be resumed.")
    corrections: "Input | None" = option(
        None,
        "A table of new values for fields, by sid or accession.",
        "TABLE",
        kind=kinds.INPUT_FILE,
    )


class RemoveOptions(Options):
    sids: int | Iterable[int] = option(
        (), "A spectrum's number in the index.", "N", flag="--sid", kind=kinds.WHOLE_NUMBERS
    )
    sources: PathLike | Iterable[PathLike] = option(
        (),
        "A file or folder that spectra came from.",
        "FILE",
        flag="--source",
        kind=kinds.PATH.repeated(),
    )
    where: str | Iterable[str] | Mapping[str, object] = option(
        (),
        "A field's exact value.",
        "FIELD=VALUE",
        kind=kinds.TEXTS.or_mapping(),
    )
    filter: str | Sequence[str] = option(
        (), "Terms that must all hold, such as 'name~sulfa charge=1'.", "EXPRESSION", kind=FILTERS
    )
    tolerance: ToleranceLike = option(
        "0.02Da", "For the masses in the filter, in Da or ppm.", "T", kind=TOLERANCE
    )
    dry_run: bool = option(False, "Only list what would go.")

    def unused(self) -> Iterator[tuple[str, str]]:
        if not self.filter:
            yield "tolerance", "it applies only to --filter"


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
    mz_units: str = as_in(QuantisedReadOptions, "mz_units", kind=kinds.CHOICE)
    demo: TextIO | None = option(
        None,
        "Load only the database's start, and list queries and buckets here.",
        flag=NO_FLAG,
        kind=kinds.STREAM,
    )
