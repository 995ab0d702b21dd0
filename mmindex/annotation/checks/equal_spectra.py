"""Entries that have the same peaks, under one compound or several."""

from collections.abc import Iterator

import numpy as np

from mmindex.annotation import compound_identity
from mmindex.annotation.checks.findings import Finding, explained
from mmindex.index.columns import records_of, stored_field
from mmindex.native import Array
from mmindex.search.snapshot import Snapshot

_FEWEST_PEAKS = 2  # a lone peak is often the precursor, which all isomers have


def _groups(digests: Array) -> list[Array]:
    """The places of each digest that occurs more than once, in rising order."""
    _, codes, counts = np.unique(digests, return_inverse=True, return_counts=True)
    repeated = np.flatnonzero(counts[codes] > 1)
    repeated = repeated[np.argsort(codes[repeated], kind="stable")]
    return np.split(repeated, np.cumsum(counts[counts > 1]))[:-1]


def _compounds(entries: list[compound_identity.Entry]) -> list[int]:
    """Entries that name no compound cannot contradict another, so they go with the first."""
    leaders = compound_identity.same_compounds(entries)
    is_named = [any((one.key, one.inchi, one.smiles, one.name)) for one in entries]
    first = leaders[is_named.index(True)] if any(is_named) else 0
    return [leader if named else first for leader, named in zip(leaders, is_named)]


def equal_findings(
    snapshot: Snapshot, sids: Array, digests: Array, peak_counts: Array
) -> Iterator[tuple[int, Finding]]:
    """Each with its SID. The three arrays describe the same spectra, in order of SID."""
    if not (groups := _groups(digests)):
        return
    members = np.sort(sids[np.concatenate(groups)])
    records = records_of(snapshot.index, snapshot.stored, members, compound_identity.FIELDS)
    entries, numbers = compound_identity.distinct_entries(records)
    names, precursors = stored_field(records, "name").tolist(), records.rows["precursor_mz"]

    def same_as(at: int, other: int) -> str:
        said = f"the same peaks as SID {members[other]}"
        if names[other] and names[other] != names[at]:
            said += f" ({names[other]})"
        if precursors[other] > 0 and precursors[other] != precursors[at]:
            said += f", whose precursor is {precursors[other]:.10g}"
        return said

    for group in groups:
        places = members.searchsorted(sids[group]).tolist()
        compounds = _compounds([entries[numbers[at]] for at in places])
        firsts: dict[int, int] = {}
        for at, compound in zip(places, compounds):
            firsts.setdefault(compound, at)
        for at, compound in zip(places, compounds):
            sid = int(members[at])
            if firsts[compound] != at:
                yield sid, Finding("repeated_spectrum", same_as(at, firsts[compound]))
            rival = next((first for one, first in firsts.items() if one != compound), None)
            if rival is not None and peak_counts[group[0]] < _FEWEST_PEAKS:
                yield sid, explained("only one peak", same_as(at, rival))
            elif rival is not None:
                yield sid, Finding("shared_spectrum", same_as(at, rival))
