"""The options of `annotate`."""

from collections.abc import Iterator, Sequence

from mmindex import option_values as kinds
from mmindex.job_options import IndexLike
from mmindex.options import Options, as_in, option
from mmindex.search.options import QueryFieldOptions, SearchOptions
from mmindex.spectra.tolerance import DURATION, TOLERANCE, ToleranceLike


class AnnotateOptions(Options):
    top: int = option(1, "Compounds for each query; 0 for all.", "N", least=0, most=1000)
    analogs: bool = option(False, "Offer related compounds where there is no confident answer.")
    max_delta: float = option(
        200.0, "How far an analogue's precursor m/z may be from the query's.", "DA", least=0
    )
    fdr: float | None = option(
        None,
        "Keep the answers whose q-value is at most Q. It is the error rate of the formula.",
        "Q",
        kind=kinds.NUMBER,
        least=0,
        most=1,
    )
    min_confidence: float = option(0.0, "Keep answers at least this likely.", "P", least=0, most=1)
    min_score: float = as_in(SearchOptions, "min_score", least=0, most=1)
    min_matches: int = as_in(SearchOptions, "min_matches")
    polarity: str | None = option(
        None, "Of the queries whose file does not say.", choices=("positive", "negative")
    )
    tolerance: ToleranceLike = as_in(
        SearchOptions, "tolerance", unset="0.02Da, or 0.5Da for EI spectra of nominal mass"
    )
    precursor_tolerance: ToleranceLike = option(
        "0.01Da", "For the precursor's m/z.", "T", kind=TOLERANCE
    )
    rt_tolerance: str | float = option(
        "10s", "How far from its time a standard counts as level 1.", "TIME", kind=DURATION
    )
    ri_tolerance: float | None = option(
        None,
        "For EI: leave out library spectra whose retention index differs by more than N.",
        "N",
        kind=kinds.NUMBER,
        least=0,
    )


class AnnotateJobOptions(AnnotateOptions, QueryFieldOptions):
    library: IndexLike | Sequence[IndexLike] = option(
        (), "A further library's index.", "INDEX", kind=kinds.INDEX.repeated()
    )
    standards: IndexLike | None = option(
        None, "An index of your own standards, with retention times.", "INDEX", kind=kinds.INDEX
    )

    def unused(self) -> Iterator[tuple[str, str]]:
        if self.standards is None:
            yield "rt_tolerance", "there are no --standards"
        if not self.analogs:
            yield "max_delta", "it limits only --analogs"
