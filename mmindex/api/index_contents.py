"""What the service tells its clients about an index: its version, and what it holds."""

from typing import Any, NamedTuple

import numpy as np

from mmindex.api.index import Index, snapshot_of
from mmindex.errors import plural, spectra_count
from mmindex.index import layout
from mmindex.index.columns import rules_of
from mmindex.native import Array
from mmindex.spectra.fields import find_fields

_SURVEYED = 200_000  # spectra. The counts of a larger index are estimated from so many.


def version_of(index: Index, segments: int | None = None) -> str:
    """The number of segments, and a checksum of their content.

    `add` only appends segments, and `remove` changes none. The version of an earlier state can
    therefore be worked out again from the first segments of a later one.
    """
    entries = snapshot_of(index).index.entries[:segments]
    content = np.concatenate([entries["checksum"], entries["position_base"]])
    return f"{len(entries)}-{layout.checksum(content.tobytes()):016x}"


def continues(index: Index, version: str) -> bool:
    """Whether every SID of that version is still the same spectrum, unless it was removed."""
    segments = version.partition("-")[0]
    return segments.isdecimal() and version_of(index, int(segments)) == version


class Contents(NamedTuple):
    """How many spectra are of each kind. `runs` counts the files that are runs."""

    named: int = 0
    compounds: int = 0  # with a structure
    peptides: int = 0  # with a sequence
    multiply_charged: int = 0
    positive: int = 0
    negative: int = 0
    runs: int = 0
    lowest_precursor: float | None = None
    highest_precursor: float | None = None
    is_estimate: bool = False


def contents_of(index: Index) -> Contents:
    snapshot = snapshot_of(index)
    mapped = snapshot.index
    if not mapped.settings.searchable or not len(index):
        return Contents()
    sids = np.linspace(0, mapped.next_sid - 1, min(mapped.next_sid, _SURVEYED)).round().astype(int)
    sids = sids[~mapped.removed.holds(sids)]
    if not len(sids):
        sids = snapshot.stored.present().rows[:, 0]
    keys = "name", "smiles", "inchikey", "inchi", "peptide"
    records = snapshot.stored.records(sids, [rule for key in keys for rule in rules_of(key)])
    rows = records.rows

    def has(key: str) -> Array:
        return find_fields(records.text, records.starts, records.stops, rules_of(key)).lengths > 0

    def count(holds: Array) -> int:
        return round(float(holds.mean()) * len(index))

    is_named, is_peptide = has("name"), has("peptide")
    has_structure = has("smiles") | has("inchikey") | has("inchi")
    is_of_run = ~np.isnan(rows["retention_time"]) & ~is_named & ~is_peptide & ~has_structure
    sources = snapshot.stored.sources(sids[is_of_run])
    precursors = rows["precursor_mz"][rows["precursor_mz"] > 0]
    return Contents(
        named=count(is_named),
        compounds=count(has_structure),
        peptides=count(is_peptide & ~has_structure),
        multiply_charged=count(np.abs(rows["charge"]) > 1),
        positive=count(rows["polarity"] > 0),
        negative=count(rows["polarity"] < 0),
        runs=len({sources.values[code] for code in np.unique(sources.codes).tolist()}),
        lowest_precursor=round(float(precursors.min()), 4) if len(precursors) else None,
        highest_precursor=round(float(precursors.max()), 4) if len(precursors) else None,
        is_estimate=len(sids) < len(index),
    )


def _suits(contents: Contents, spectra: int) -> list[str]:
    """The questions that such an index answers well."""
    is_mostly_peptides = 2 * contents.peptides > spectra
    has_peptide_charges = 4 * contents.multiply_charged > spectra
    is_suited = {
        "search": True,
        "find": True,
        "annotate": bool(contents.named or contents.compounds) and not is_mostly_peptides,
        "name": bool(contents.named),
        "seen": bool(contents.runs),
        "peptide": bool(contents.runs) and has_peptide_charges,
    }
    return [question for question, holds in is_suited.items() if holds]


def _summary(contents: Contents, spectra: int) -> str:
    about = "about " if contents.is_estimate else ""
    start = spectra_count(spectra)
    if contents.runs:
        start += f" from {plural(contents.runs, 'run')}"
    counts = (
        (contents.named, "with a name"),
        (contents.compounds, "with a structure"),
        (contents.peptides, "with a peptide sequence"),
        (contents.positive, "in positive mode"),
        (contents.negative, "in negative mode"),
    )
    parts = [
        f"all {what}" if count == spectra else f"{about}{count:,} {what}"
        for count, what in counts
        if count
    ]
    return f"{start}: {', '.join(parts)}." if parts else f"{start}."


def described(index: Index) -> dict[str, Any]:
    contents = contents_of(index)
    is_searchable = snapshot_of(index).index.settings.searchable
    return {
        "version": version_of(index),
        "holds": contents._asdict(),
        "suits": _suits(contents, len(index)) if is_searchable else [],
        "summary": _summary(contents, len(index)),
    }
