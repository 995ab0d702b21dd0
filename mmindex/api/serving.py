"""What the service needs beyond the public functions: options, parts of pages, and stopping."""

import io
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mmindex import option_values as kinds
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.api.index import Index, snapshot_of
from mmindex.api.index_contents import continues, described, version_of
from mmindex.api.inputs import Inputs, batch_of_query
from mmindex.api.options import QueryOptions
from mmindex.api.peptide_options import IdentifyJobOptions
from mmindex.api.report import page_of
from mmindex.api.upload_sizes import (
    BatchSize,
    batch_sizes,
    samples_of_feature_table,
    starts_with_spectra,
    unpacked_sizes,
)
from mmindex.formats.detect import detect
from mmindex.formats.options import PeakListOptions
from mmindex.formats.registry import FORMATS
from mmindex.formats.sources.source import Input, Source
from mmindex.native import Cancelled
from mmindex.notes import Notes
from mmindex.options import Option, Options
from mmindex.parallel import Stoppable, check_stop
from mmindex.peptides.identify.sightings.asked import PeptideText
from mmindex.peptides.proteins import Proteins, load_proteins
from mmindex.question import IN_MEMORY
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import Page
from mmindex.report.scripts import static_files
from mmindex.samples.sample_table import Samples
from mmindex.search.options import FindJobOptions, SearchTableOptions
from mmindex.spectra.peaks import quantise_mz
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import DURATION, TOLERANCE
from mmindex.system.process import EVENT_LOOP

if TYPE_CHECKING:
    from mmindex.annotation.table import Annotations
    from mmindex.peptides.identify.sightings.table import Sightings
    from mmindex.search.find import Finds
    from mmindex.search.table import Hits

__all__ = [
    "EVENT_LOOP",
    "FORMATS",
    "AnnotateJobOptions",
    "BatchSize",
    "Cancelled",
    "FindJobOptions",
    "IdentifyJobOptions",
    "Inputs",
    "PeakListOptions",
    "PeptideText",
    "Proteins",
    "QueryOptions",
    "Result",
    "SearchTableOptions",
    "Stoppable",
    "batch_sizes",
    "check_stop",
    "continues",
    "described",
    "examples",
    "format_of",
    "open_as",
    "page_for_clients",
    "proteins_to_serve",
    "sample_columns",
    "samples_of_feature_table",
    "served_options",
    "starts_with_spectra",
    "static_files",
    "unpacked_sizes",
    "version_of",
    "view_of_spectrum",
    "with_peak_order",
]

Result: TypeAlias = "Hits | Annotations | Finds | Sightings"

# A request may set only options of these kinds. None of them names a file or an address.
SERVED_KINDS = (
    kinds.SWITCH,
    kinds.NUMBER,
    kinds.DALTONS,
    kinds.PPM,
    kinds.PERCENT,
    kinds.SHARE,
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


def format_of(text: bytes) -> str:
    """The name of the format that this text would be read in."""
    return detect(Source(io.BytesIO(text), "<stream>", is_own=False))


def open_as(path: str, name: str) -> Index:
    """An index whose results call it by this name, as in their column `library`."""
    index = Index(path, threads=1)
    index.path = snapshot_of(index).index.path = name
    return index


def with_peak_order(spectrum: Spectrum, mz: Sequence[float]) -> Spectrum:
    """The spectrum as a query whose answer follows `mz`: its own m/z, in the client's order."""
    (query,) = batch_of_query(spectrum, quantise_mz(np.array(mz, np.float32)))
    return query


def _reworded(value: Any, reword: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        return type(value)(reword(value))
    if isinstance(value, dict):
        return {key: _reworded(one, reword) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_reworded(one, reword) for one in value]
    return value


def page_for_clients(result: Result, without_paths: Callable[[str], str]) -> Page:
    """A result's page. What it says about its question names no path of the server."""

    def reword(text: str) -> str:
        return "(given in the request)" if text == IN_MEMORY else without_paths(text)

    page = page_of(result)
    question = {key: one for key, one in page.data.items() if key == "question"}
    return page._replace(
        summary=_reworded(page.summary, without_paths),
        data=page.data | _reworded(question, reword),
    )


def proteins_to_serve(fasta: str) -> Proteins:
    """The proteins of a FASTA file, which go by its name without its folder."""
    notes = Notes()
    proteins = load_proteins(fasta, notes)
    notes.warn()
    proteins.name = proteins.path = os.path.basename(fasta)
    proteins.files = [(proteins.name, len(proteins.accessions))]
    return proteins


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
