"""What a search asks for."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from mmindex import option_values as kinds
from mmindex.errors import UsageError
from mmindex.files import PathLike
from mmindex.formats.options import PeakListOptions
from mmindex.job_options import ProgressOptions, TextOptions
from mmindex.options import KW_ONLY, NO_FLAG, Options, as_in, option
from mmindex.spectra.tolerance import TOLERANCE, ToleranceLike, tolerance_of
from mmindex.tables import FORMATS

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input

MODES = ("open", "identity", "neutral-loss", "hybrid")


class Score(NamedTuple):
    """`kernel` names an mm_score, or is None to count buckets. The first mode is the default."""

    kernel: str | None
    modes: tuple[str, ...] = MODES


SCORES = {
    "entropy": Score("MM_ENTROPY"),
    "cosine": Score("MM_COSINE"),
    "modified-cosine": Score("MM_COSINE", ("hybrid",)),
    "shared-peaks": Score(None, ("open", "identity")),
}


def _checked_filters(value: object) -> tuple[str, ...]:
    from mmindex.search.filters.expression import terms_of

    texts = kinds.TEXTS.check(value)
    terms_of(texts)
    return (texts,) if isinstance(texts, str) else tuple(texts)


FILTERS = kinds.Kind(_checked_filters, json_types=(str,), repeats=True)


class SearchOptions(Options, kw_only=False):
    score: str = option(
        "entropy",
        "How to score a pair. modified-cosine is cosine in hybrid mode.",
        choices=tuple(SCORES),
    )
    mode: str | None = option(
        None,
        "Match fragments; fragments of the same precursor; losses; or both.",
        choices=MODES,
        unset="open, or for modified-cosine hybrid",
    )
    top: int = option(10, "Hits for each query, after the filters; 0 for all.", "N", least=0)
    _: KW_ONLY
    min_score: float = option(0.0, "Keep scores of S or more. A perfect match has 1.", "S")
    min_matches: int = option(1, "Keep hits with at least N matched peaks.", "N", least=0)
    tolerance: ToleranceLike = option(
        "0.02Da", "How far fragment m/z may differ, up to 1Da or 1000ppm.", "T", kind=TOLERANCE
    )
    precursor_tolerance: ToleranceLike = option(
        "0.01Da",
        "How far precursor m/z may differ in identity mode, in Da or ppm.",
        "T",
        kind=TOLERANCE,
    )
    shift_by_charge: bool = option(
        False, "In hybrid mode, also shift by the precursors' difference times the query's charge."
    )
    polarity: str | None = option(
        None,
        "Keep library spectra of this polarity; same drops only those known to differ from "
        "the query.",
        choices=("positive", "negative", "same"),
    )
    precursor_delta: str | Sequence[float] | None = option(
        None,
        "Keep hits whose precursor m/z lies this far below the query's, such as -50:200.",
        "LOW:HIGH",
        kind=kinds.RANGE,
    )
    filter: str | Sequence[str] = option(
        (),
        "Keep only the spectra of the index for which this holds, such as 'name~sulfa charge=1'.",
        "EXPRESSION",
        kind=FILTERS,
    )

    @property
    def delta_range(self) -> tuple[float, float]:
        given = ":" if self.precursor_delta in (None, "") else self.precursor_delta
        try:
            low, high = given.split(":") if isinstance(given, str) else given or ()
            low, high = float("-inf" if low == "" else low), float("inf" if high == "" else high)
        except (TypeError, ValueError, OverflowError):
            low, high = 1, 0
        if not low <= high:
            why = f"--precursor-delta takes LOW:HIGH in rising order, not {given!r}"
            raise UsageError(why, option="precursor_delta")
        return low, high

    @property
    def chosen_mode(self) -> str:
        modes = SCORES[self.score].modes
        if self.mode in modes:
            return str(self.mode)
        if self.mode not in (None, "open"):  # which to modified cosine means any precursor
            why = f"the mode of {self.score} is {' or '.join(modes)}, not {self.mode}"
            raise UsageError(why, option="mode")
        return modes[0]

    def check(self) -> None:
        _ = self.delta_range
        tolerance = tolerance_of(self.tolerance)
        if not 0 < tolerance.at(1000) <= 1:
            why = f"the tolerance must be above 0 and at most 1Da or 1000ppm: {tolerance}"
            raise UsageError(why, option="tolerance")

    def unused(self) -> Iterator[tuple[str, str]]:
        if (mode := self.chosen_mode) != "identity":
            yield "precursor_tolerance", f"{mode} mode takes any precursor; see --mode identity"
        if mode != "hybrid":
            yield "shift_by_charge", "only hybrid mode shifts peaks by choice"
        if not SCORES[self.score].kernel:
            yield "tolerance", f"{self.score} compares the buckets of the index"


class FindOptions(Options):
    fragments: float | Sequence[float] = option(
        (),
        "The m/z of a peak that a spectrum must have.",
        "MZ",
        flag="--fragment",
        kind=kinds.NUMBERS,
    )
    losses: float | Sequence[float] = option(
        (),
        "A loss that it must have: the precursor's m/z less a peak's.",
        "MASS",
        flag="--loss",
        kind=kinds.NUMBERS,
    )
    precursor: float | None = option(
        None, "The precursor m/z that it must have.", "MZ", kind=kinds.NUMBER, least=0, most=1e6
    )
    min_intensity: float = option(
        0.0,
        "Count only peaks of at least this percentage of the highest.",
        "PERCENT",
        kind=kinds.PERCENT,
        least=0,
        most=100,
    )
    tolerance: ToleranceLike = option(
        "0.02Da",
        "How far fragments, losses and the precursor may be off, also in --filter; in Da or ppm.",
        "T",
        kind=TOLERANCE,
    )
    filter: str | Sequence[str] = as_in(SearchOptions, "filter")


def names_in(given: str | Sequence[str]) -> list[str]:
    """Names of fields, which may also be joined by commas."""
    every = ",".join([given] if isinstance(given, str) else given).split(",")
    return [name.strip() for name in every if name.strip()]


class FieldOptions(Options):
    fields: Sequence[str] = option(
        (), "Stored fields to add as columns, such as InChIKey,SMILES.", "A,B", kind=kinds.TEXTS
    )


class QueryFieldOptions(FieldOptions, PeakListOptions, ProgressOptions):
    query_fields: Sequence[str] = option(
        (),
        "Fields of the query to add, such as id,precursor_mz,retention_time.",
        "A,B",
        kind=kinds.TEXTS,
    )


class SearchTableOptions(SearchOptions, QueryFieldOptions):
    per: str | None = option(
        None,
        "One row for each source, or each value of a field or column; --top then counts those.",
        "FIELD",
        kind=kinds.TEXT,
    )
    metadata: "Input | None" = option(
        None, "A table with a row for each source file, to join.", "TABLE", kind=kinds.INPUT_FILE
    )


class WriteSearchOptions(SearchTableOptions, TextOptions):
    format: str = option("tsv", "Of the output.", flag=NO_FLAG, choices=FORMATS)
    report: PathLike | BinaryIO | None = option(
        None, "Also write a page here.", flag=NO_FLAG, kind=kinds.OUTPUT_FILE
    )


class FindJobOptions(FindOptions, FieldOptions):
    per: str | None = as_in(
        SearchTableOptions,
        "per",
        help="One row for each source, or each value of a field.",
    )
    metadata: "Input | None" = as_in(SearchTableOptions, "metadata")


class ExportOptions(Options):
    filter: str | Sequence[str] = as_in(SearchOptions, "filter")
    tolerance: ToleranceLike = as_in(
        FindOptions, "tolerance", help="For the masses in the filter, in Da or ppm."
    )
