"""The options of `annotate`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

from mmindex import option_values as kinds
from mmindex.errors import UsageError
from mmindex.files import PathLike
from mmindex.job_options import IndexLike
from mmindex.options import Options, as_in, option
from mmindex.search.options import QueryFieldOptions, SearchOptions
from mmindex.spectra.tolerance import DURATION, TOLERANCE, ToleranceLike

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input

USUAL_FDR = 0.05


class AnnotateOptions(Options):
    top: int = option(1, "Compounds for each query; 0 for all.", "N", least=0, most=1000)
    analogs: bool = option(False, "Offer related compounds where there is no confident answer.")
    max_delta: float = option(
        200.0,
        "How far an analogue's precursor m/z may be from the query's.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
    )
    fdr: float | None = option(
        None,
        "Keep the answers whose q-value is at most Q. It is the error rate of the formula.",
        "Q",
        kind=kinds.SHARE,
        least=0,
        most=1,
        unset=f"all answers, or with --per {USUAL_FDR}",
    )
    min_confidence: float = option(
        0.0, "Keep answers at least this likely.", "P", kind=kinds.SHARE, least=0, most=1
    )
    min_score: float = as_in(SearchOptions, "min_score", least=0, most=1)
    min_matches: int = as_in(SearchOptions, "min_matches")
    filter: str | Sequence[str] = as_in(
        SearchOptions, "filter", help="Use only the library spectra for which this holds."
    )
    polarity: str | None = option(
        None,
        "The polarity of the queries whose file does not say.",
        choices=("positive", "negative"),
    )
    tolerance: ToleranceLike = as_in(
        SearchOptions, "tolerance", unset="0.02Da, or 0.5Da for EI spectra of nominal mass"
    )
    precursor_tolerance: ToleranceLike = option(
        "0.01Da", "How far precursor m/z may differ, in Da or ppm.", "T", kind=TOLERANCE
    )
    rt_tolerance: str | float = option(
        "10s",
        "How far from its retention time a standard counts as level 1, in s or min.",
        "TIME",
        kind=DURATION,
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

    per: str | None = option(
        None,
        "One row for each compound and file, or compound and value of a --metadata column.",
        "source|COLUMN",
        kind=kinds.TEXT,
    )
    metadata: "Input | None" = option(
        None, "A table with a row for each sample's file.", "TABLE", kind=kinds.INPUT_FILE
    )
    blank: str | None = option(
        None,
        "Which files are blanks, such as Sample_type=Blank or source~blank.",
        "EXPRESSION",
        kind=kinds.TEXT,
    )
    compound: str | Sequence[str] = option(
        (), "Look only for this name, InChIKey or formula.", "TEXT", kind=kinds.TEXTS
    )
    features: "Input | None" = option(
        None,
        "Add the areas and retention times of a feature table, such as mzmine's.",
        "TABLE",
        kind=kinds.INPUT_FILE,
    )
    matrix: PathLike | BinaryIO | None = option(
        None, "Also write a table of compounds by samples.", "TABLE", kind=kinds.OUTPUT_FILE
    )
    named: bool = option(False, "Leave out the queries whose answer has no level.")

    @property
    def compounds(self) -> Sequence[str]:
        return [self.compound] if isinstance(self.compound, str) else self.compound

    @property
    def is_by_sample(self) -> bool:
        """Whether a row is a compound in a group. By default the groups are the files."""
        if self.metadata is not None and self.features is None:
            return True
        return bool(self.compounds) or any(
            one is not None for one in (self.per, self.blank, self.matrix)
        )

    @property
    def counted_fdr(self) -> float:
        return USUAL_FDR if self.fdr is None else self.fdr

    def check(self) -> None:
        if self.per is not None and self.per.lower() != "source" and self.metadata is None:
            why = f"--per: there is no column {self.per!r}; give source, or a column of --metadata"
            raise UsageError(why, option="per")

    def unused(self) -> Iterator[tuple[str, str]]:
        if self.standards is None:
            yield "rt_tolerance", "there are no --standards"
        if not self.analogs:
            yield "max_delta", "it limits only --analogs"
        if self.named:
            yield "analogs", "--named leaves out analogues, which have no level"
        if self.is_by_sample:
            yield "top", "only each spectrum's first answer is counted"
        if self.is_by_sample and not self.compounds:
            yield "analogs", "relatives are counted only for a --compound"
