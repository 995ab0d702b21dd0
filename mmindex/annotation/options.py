"""The options of `annotate`."""

from mmindex.options import Options, as_in, option
from mmindex.search.options import QueryFieldOptions, SearchOptions
from mmindex.spectra.tolerance import TOLERANCE, ToleranceLike


class AnnotateOptions(Options):
    top: int = option(1, "Compounds for each query; 0 for all.", "N", least=0, most=1000)
    analogs: bool = option(False, "Offer related compounds where there is no confident answer.")
    min_confidence: float = option(0.0, "Keep answers at least this likely.", "P", least=0, most=1)
    min_score: float = as_in(SearchOptions, "min_score", least=0, most=1)
    min_matches: int = as_in(SearchOptions, "min_matches")
    polarity: str | None = option(
        None, "Of the queries whose file does not say.", choices=("positive", "negative")
    )
    tolerance: ToleranceLike = as_in(SearchOptions, "tolerance")
    precursor_tolerance: ToleranceLike = option(
        "0.01Da", "For the precursor's m/z.", "T", kind=TOLERANCE
    )


class AnnotateJobOptions(AnnotateOptions, QueryFieldOptions):
    pass
