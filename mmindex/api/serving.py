"""What a server needs beyond the public functions: the reports' parts, and ending a call."""

from importlib.resources import files
from typing import Any

import numpy as np

from mmindex.api.index import Index
from mmindex.api.report import page_of
from mmindex.formats.sources.source import Input
from mmindex.notes import Notes
from mmindex.parallel import Stoppable, check_stop
from mmindex.report.mirrors import Mirrors
from mmindex.samples.sample_table import Samples

__all__ = [
    "Stoppable",
    "check_stop",
    "examples",
    "report_file",
    "sample_columns",
    "view_of",
    "view_of_spectrum",
]

_EXAMPLES, _TRIED = 3, 60


def report_file(name: str) -> str:
    """A script or the style of the reports."""
    return files("mmindex.report").joinpath(f"static/{name}").read_text(encoding="utf-8")


def view_of(result: object) -> dict[str, Any]:
    """What the reports' script needs to show a result."""
    _, summary, data = page_of(result)
    return {"summary": summary, **data}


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
    mapped = index._view.index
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
    files = (run.origin.name for run in index._view.index.sources() if run.origin.name)
    return Samples(metadata, files, Notes()).headings
