"""What the service needs beyond the public functions: options, parts of pages, and stopping."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mmindex import option_values as kinds
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.api.index import Index, snapshot_of
from mmindex.api.inputs import batch_of_query
from mmindex.api.options import QueryOptions
from mmindex.formats.options import PeakListOptions
from mmindex.formats.sources.source import Input
from mmindex.native import Cancelled
from mmindex.notes import Notes
from mmindex.options import Option, Options
from mmindex.parallel import Stoppable, check_stop
from mmindex.report.mirrors import Mirrors
from mmindex.samples.sample_table import Samples
from mmindex.search.options import FindJobOptions, SearchTableOptions
from mmindex.spectra.peaks import quantise_mz
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import DURATION, TOLERANCE

if TYPE_CHECKING:
    from mmindex.annotation.table import Annotations
    from mmindex.search.find import Finds
    from mmindex.search.table import Hits

__all__ = [
    "AnnotateJobOptions",
    "Cancelled",
    "FindJobOptions",
    "QueryOptions",
    "Result",
    "SearchTableOptions",
    "Stoppable",
    "check_stop",
    "examples",
    "sample_columns",
    "served_options",
    "view_of",
    "view_of_spectrum",
    "with_peak_order",
]

Result: TypeAlias = "Hits | Annotations | Finds"

# A request may set only options of these kinds. None of them names a file or an address.
SERVED_KINDS = (
    kinds.SWITCH,
    kinds.NUMBER,
    kinds.NUMBERS,
    kinds.WHOLE_NUMBER,
    kinds.TEXT,
    kinds.TEXTS,
    kinds.CHOICE,
    kinds.RANGE,
    TOLERANCE,
    DURATION,
)

_EXAMPLES, _TRIED = 3, 60


def served_options(job: type[Options]) -> dict[str, Option]:
    """The options that a request may set. Those of reading files are the service's to choose."""
    return {
        name: one
        for name, one in job.declared.items()
        if one.kind in SERVED_KINDS and one.flag and name not in PeakListOptions.declared
    }


def with_peak_order(spectrum: Spectrum, mz: Sequence[float]) -> Spectrum:
    """The spectrum as a query whose answer follows `mz`: its own m/z, in the client's order."""
    (query,) = batch_of_query(spectrum, quantise_mz(np.array(mz, np.float32)))
    return query


def view_of(result: Result) -> dict[str, Any]:
    """What the reports' script needs to show a result."""
    page = result.page()
    return {"summary": page.summary, **page.data}


def view_of_spectrum(index: Index, sid: int) -> dict[str, Any]:
    spectrum, mirrors = index[sid], Mirrors()
    row = {key: getattr(spectrum, key) for key in ("name", "source", "position", "precursor_mz")}
    row |= {"sid": sid, "above": None, "below": mirrors.add(sid, spectrum)[0], "pairs": []}
    columns = [("sid", 0), ("name", None), ("precursor_mz", 4), ("source", None)]
    return {
        "summary": [f"The stored spectrum {sid}"],
        "rows": [row],
        "columns": columns,
        "details": [],
        **mirrors.data(),
    }


def examples(index: Index) -> list[dict[str, Any]]:
    """A few spectra from across the index that are worth searching for."""
    mapped = snapshot_of(index).index
    if not mapped.settings.searchable or not len(index):
        return []
    tried = np.unique(np.linspace(0, mapped.next_sid - 1, _TRIED).astype(int))
    spectra = {sid: index[sid] for sid in tried[~mapped.removed.holds(tried)].tolist()}
    good = [
        sid for sid, one in spectra.items() if one.precursor_mz and 8 <= len(one) <= 200
    ] or list(spectra)
    chosen = good[:: -(-len(good) // _EXAMPLES) or 1]
    return [{"sid": sid, "name": spectra[sid].name} for sid in chosen]


def sample_columns(index: Index, metadata: Input) -> list[str]:
    files = (run.origin.name for run in snapshot_of(index).index.sources() if run.origin.name)
    return Samples(metadata, files, Notes()).headings
