"""HTML reports."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO, Protocol, TypeGuard, runtime_checkable

from mmindex import files
from mmindex.annotation.checks.table import Problems
from mmindex.annotation.samples.table import Occurrences
from mmindex.annotation.table import Annotations
from mmindex.api.index import Index
from mmindex.errors import UsageError
from mmindex.networks.network import Network
from mmindex.peptides.denovo.results import Answers, Compositions
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.sightings.table import Sightings
from mmindex.question import remembered_by
from mmindex.report.page import Page
from mmindex.search.find import Finds
from mmindex.search.hits import Hit
from mmindex.search.page import SearchReport
from mmindex.search.table import Hits

Reportable = (
    Index
    | Hits
    | Annotations
    | Occurrences
    | Problems
    | Finds
    | Network
    | Identifications
    | Sightings
    | Answers
    | Compositions
    | Sequence[Hit]
    | Iterable[Sequence[Hit]]
)


@runtime_checkable
class _HasPage(Protocol):
    def page(self) -> Page: ...


def write_report(result: Reportable, out: files.PathLike | BinaryIO) -> None:
    """Write one self-contained HTML page.

    Args:
        result: an open index; what its searches returned; what `compose` returned; or what
            `identify` or `denovo` returned with `keep_spectra=True`.
    """
    with files.stream_to(out) as stream:
        if isinstance(result, Index):
            result.write_report(stream)
        else:
            page_of(result).write(stream)


def page_of(result: object) -> Page:
    """The page that a result makes of itself, or that of some lists of hits."""
    if isinstance(result, _HasPage):
        return result.page().asking(remembered_by(result))
    return _of_hits(result).page()


def _are_hits(value: object) -> TypeGuard[list[Hit]]:
    return isinstance(value, list) and all(isinstance(hit, Hit) for hit in value)


def _of_hits(result: object) -> SearchReport:
    report = SearchReport()
    for hits in result if isinstance(result, Iterable) and not _are_hits(result) else [result]:
        if not _are_hits(hits):
            raise UsageError("there is no report of this: give a whole result, or an open index")
        report.add(hits)
    return report
