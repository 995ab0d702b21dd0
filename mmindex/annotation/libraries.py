"""The libraries of one job, and the hits that some queries have in all of them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.annotation import compound_identity
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.search.engine import Search
from mmindex.search.kernel_hits import HIT, Found
from mmindex.search.options import SearchOptions
from mmindex.search.searcher import Searcher
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, rules_for
from mmindex.spectra.peaks import offsets_of

_FIELDS = (*compound_identity.FIELDS, "adduct", "instrument")
_RULES = (*NAME_KEYS, *(rule for key in _FIELDS for rule in rules_for(key)))
_CHUNK_CANDIDATES = 1 << 17


class Library(NamedTuple):
    """An open index. The retention times of a lab's own standards can be trusted."""

    searcher_of: Callable[[SearchOptions], Searcher]
    is_standards: bool = False


class Matches(NamedTuple):
    """Hits by query, and then best first.

    Attributes:
        owners: each hit's query.
        libraries: the number of each hit's library.
        entries: where each hit's library entry is among the records.
    """

    hits: Array
    owners: Array
    libraries: Array
    entries: Array
    records: Records

    def take(self, places: Array) -> "Matches":
        hits, owners, libraries, entries = (column[places] for column in self[:4])
        return Matches(hits, owners, libraries, entries, self.records)


def _joined_records(parts: Sequence[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    before = offsets_of([len(part.text) for part in parts])
    return Records(
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.text for part in parts]),
        np.concatenate([part.starts + shift for part, shift in zip(parts, before)]),
        np.concatenate([part.stops + shift for part, shift in zip(parts, before)]),
    )


def matches_of(searches: Sequence[Search], every: Sequence[Found]) -> Matches:
    """What the same queries found in each library. Of equal hits, the earlier library's leads."""
    records: list[Records] = []
    entries, owners = [], []
    for search, found in zip(searches, every):
        sids, places = np.unique(found.hits["sid"].astype(np.int64), return_inverse=True)
        entries.append(places + sum(len(part.rows) for part in records))
        records.append(search.snapshot.stored.records(sids, _RULES))
        owners.append(np.repeat(np.arange(len(found.counts)), np.maximum(found.counts, 0)))
    matches = Matches(
        np.concatenate([found.hits for found in every], dtype=HIT),
        np.concatenate(owners),
        np.repeat(np.arange(len(every)), [len(found.hits) for found in every]),
        np.concatenate(entries),
        _joined_records(records),
    )
    if len(every) == 1:
        return matches
    return matches.take(np.lexsort((-matches.hits["score"], matches.owners)))


def chunks_of(queries: Batch, candidates: Array) -> Iterator[tuple[int, Batch]]:
    """Each chunk's first query, and its queries. Their hits fit in a few MB, if one query's do."""
    before, start = offsets_of(candidates), 0
    while start < len(queries):
        stop = int(before.searchsorted(before[start] + _CHUNK_CANDIDATES, "right")) - 1
        stop = max(stop, start + 1)
        yield start, queries.slice(start, stop)
        start = stop
