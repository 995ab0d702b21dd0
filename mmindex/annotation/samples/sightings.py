"""The answers that count: each is one spectrum of one file, in which a compound was seen."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.annotation import compound_identity
from mmindex.annotation.compound_identity import Entry
from mmindex.annotation.ei.cosine import EiHit
from mmindex.annotation.ranking import ANALOGUE, is_ei_match
from mmindex.index.columns import records_of
from mmindex.native import Array
from mmindex.search.engine import Search
from mmindex.search.hits import Hit
from mmindex.spectra.batch import Batch, Origin


class Sighting(NamedTuple):
    """An answer to the query `owner` of `queries`.

    Attributes:
        number: the query's place in the whole job, which leads to its row of a feature table.
        delta: for an analogue, the query's precursor m/z less the compound's. Else None.
    """

    origin: Origin
    queries: Batch
    owner: int
    number: int
    search: Search
    row: tuple[Any, ...]
    sid: int
    score: float
    q_value: float
    level: int
    isomers: str | None
    borrowed_key: str | None
    is_ei: bool
    retention_time: float
    delta: float | None

    def query(self) -> Batch:
        own = self.queries.slice(self.owner, self.owner + 1)
        own.origin = self.origin
        return own

    def hit(self) -> Hit:
        (query,) = self.query()
        return (EiHit if self.is_ei else Hit)(self.row, 1, query, self.search)

    def merit(self) -> tuple[float, float]:
        """The lowest is the best: the surest level, and then the highest score."""
        return self.level or np.inf, -self.score


def sightings_of(
    queries: Batch,
    answers: Array,
    searches: Sequence[Search],
    origins: Sequence[Origin] | None = None,
    first_number: int = 0,
) -> list[Sighting]:
    """`origins` has each query's file, where the queries were taken from several."""
    owners, hits = answers["owner"], answers["hit"]
    ions = queries.rows[owners]
    deltas = ions["precursor_mz"] - hits["precursor_mz"]
    columns = (
        hits,
        hits["sid"],
        hits["score"],
        *(answers[name] for name in ("q_value", "level", "isomers", "borrowed_key")),
        is_ei_match(answers),
        ions["retention_time"],
        np.where(answers["kind"] == ANALOGUE, deltas.astype(object), np.array(None)),
    )
    rows = zip(owners.tolist(), answers["search"].tolist(), *(one.tolist() for one in columns))
    return [
        Sighting(
            origins[owner] if origins else queries.origin,
            queries,
            owner,
            first_number + owner,
            searches[search],
            *rest,
        )
        for owner, search, *rest in rows
    ]


def places_by_search(sightings: Sequence[Sighting]) -> dict[Search, list[int]]:
    places = defaultdict[Search, list[int]](list)
    for at, one in enumerate(sightings):
        places[one.search].append(at)
    return places


def by_compound(sightings: Sequence[Sighting]) -> list[list[Sighting]]:
    """The sightings of each compound, best first."""
    ordered = sorted(sightings, key=Sighting.merit)
    known: dict[object, int] = {}
    entries: list[Entry] = []
    numbers = [0] * len(ordered)
    for search, places in places_by_search(ordered).items():
        snapshot = search.snapshot
        sids, back = np.unique([ordered[at].sid for at in places], return_inverse=True)
        records = records_of(snapshot.index, snapshot.stored, sids, compound_identity.FIELDS)
        own, codes = compound_identity.distinct_entries(records)
        for at, code in zip(places, codes[back].tolist()):
            borrowed = ordered[at].borrowed_key
            numbers[at] = known.setdefault((search, code, borrowed), len(entries))
            if numbers[at] == len(entries):
                entries.append(compound_identity.with_key(own[code], borrowed))
    leaders = compound_identity.same_compounds(entries)
    compounds = defaultdict[int, list[Sighting]](list)
    for one, number in zip(ordered, numbers):
        compounds[leaders[number]].append(one)
    return list(compounds.values())
