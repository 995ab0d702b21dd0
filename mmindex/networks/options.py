"""The options of `network` and `consensus`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mmindex import option_values as kinds
from mmindex.annotation.options import AnnotateOptions
from mmindex.formats.options import ReadOptions
from mmindex.job_options import ClusterOptions, IndexLike, ProgressOptions
from mmindex.options import Options, as_in, option
from mmindex.search.options import SearchOptions
from mmindex.spectra.tolerance import DURATION, TOLERANCE, ToleranceLike

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input


class ConsensusOptions(Options):
    min_score: float = option(
        0.35, "The lowest mean cosine of a spectrum with its group.", "S", least=0.1, most=1
    )
    tolerance: ToleranceLike = as_in(SearchOptions, "tolerance")
    precursor_tolerance: ToleranceLike = option(
        "20ppm",
        "How far the precursor m/z of a group's spectra may differ, in Da or ppm.",
        "T",
        kind=TOLERANCE,
    )
    rt_tolerance: str | float | None = option(
        None,
        "Merge only spectra whose retention times all lie within this, such as 10s.",
        "TIME",
        kind=DURATION,
        unset="any",
    )


class NetworkOptions(Options):
    """The defaults are those of GNPS."""

    score: str = as_in(SearchOptions, "score", default="modified-cosine")
    mode: str | None = as_in(SearchOptions, "mode")
    min_score: float = option(0.7, "The lowest score of an edge.", "S", least=0)
    min_matches: int = option(6, "The fewest matched peaks of an edge.", "N", least=0)
    top: int = option(
        10,
        "Each end of an edge must be among the other's N best, or tie; 0 for any.",
        "N",
        least=0,
        most=10_000,
    )
    max_component: int = option(
        100, "Cut larger families at their weakest edges; 0 for none.", "N", least=0
    )
    max_delta: float | None = option(
        None,
        "Join only spectra whose precursor m/z differ by at most this.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
        unset="any",
    )
    tolerance: ToleranceLike = as_in(SearchOptions, "tolerance")
    precursor_tolerance: ToleranceLike = as_in(
        SearchOptions,
        "precursor_tolerance",
        help="How far precursor m/z may differ in identity mode and for --library. "
        "If given, also for --consensus.",
    )
    clean: bool = option(True, "Apply GNPS's filters, or for entropy the cleaning of `build`.")
    consensus: bool = option(False, "First merge repeated spectra, and count them for each file.")
    features: "Input | None" = option(
        None, "Add the areas of a feature table, such as mzmine's.", "TABLE", kind=kinds.INPUT_FILE
    )
    metadata: "Input | None" = option(
        None, "A table of the samples, to sum their areas by.", "TABLE", kind=kinds.INPUT_FILE
    )
    per: str | None = option(
        None,
        "The column of --metadata to sum areas by.",
        "COLUMN",
        kind=kinds.TEXT,
        unset="each ATTRIBUTE_ column, or each that groups",
    )
    aggregate: str = option(
        "sum",
        "How to combine the areas in each group of --metadata. GNPS takes the mean.",
        choices=("sum", "mean"),
    )
    library: IndexLike | None = option(
        None, "An index by which to name the nodes.", "INDEX", kind=kinds.INDEX
    )
    min_confidence: float = as_in(AnnotateOptions, "min_confidence")
    polarity: str | None = as_in(
        AnnotateOptions,
        "polarity",
        help="The polarity of the spectra whose file does not say, for --library.",
    )
    force: bool = option(False, "Score all pairs, even where repeated spectra make that very slow.")
    rt_tolerance: str | float | None = as_in(
        ConsensusOptions,
        "rt_tolerance",
        help="How far the retention times that --consensus merges may differ, in s or min.",
    )

    def unused(self) -> Iterator[tuple[str, str]]:
        if self.metadata is None:
            yield from ((name, "there is no --metadata") for name in ("per", "aggregate"))
        if self.library is None:
            yield from ((name, "there is no --library") for name in ("min_confidence", "polarity"))
        if not self.consensus:
            yield "rt_tolerance", "only --consensus uses it"
        if self.mode != "identity" and self.library is None and not self.consensus:
            yield "precursor_tolerance", "only identity mode, --library and --consensus use it"


class GraphJobOptions(ReadOptions, ClusterOptions, ProgressOptions):
    scratch: str | None = option(
        None,
        "Where the temporary index goes.",
        "FOLDER",
        kind=kinds.PATH,
        unset="the system's, or with --scheduler this one",
    )


class NetworkJobOptions(NetworkOptions, GraphJobOptions):
    pass


class ConsensusJobOptions(ConsensusOptions, GraphJobOptions):
    pass
