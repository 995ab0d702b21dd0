"""From the hits of identity search to compounds, and the chance that each is the right one.

A query's candidates compete with each other and with "none of these". Each gets a merit that is
linear in its evidence, and the chances are the softmax of the merits. training/fit_annotate.py
fits the weights.
"""

import functools
import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmindex.annotation import compound_identity
from mmindex.annotation.compound_identity import unless_placeholder
from mmindex.index.columns import records_in, some_records, stored_field
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.search.kernel_hits import Found
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import clean
from mmindex.spectra.fields import rules_for
from mmindex.spectra.peaks import offsets_of

WEIGHTS = Path(__file__).with_name("confidence.json")

_KEYS = (*compound_identity.FIELDS, "adduct", "instrument")
_RULES = [rule for key in _KEYS for rule in rules_for(key)]
_USUAL_ADDUCTS = {"M+H", "M-H"}


@functools.lru_cache(1024)
def _plain_adduct(text: str | None) -> str:
    return re.sub(r"[\[\s]|\].*|[-+]$", "", unless_placeholder(text) or "")


def _numbered(values: list[str], known: dict[str, int]) -> Array:
    return np.array([known.setdefault(value, len(known)) for value in values], int)


def _compound_codes(records: Records, places: Array, counts: Array) -> Array:
    """A number for each hit's compound. Hit i is the entry `places[i]` of the records.

    Only a query's own hits are compared, so its answer does not depend on the other queries.
    """
    codes = _numbered([block or "" for block in compound_identity.key_blocks(records)], {"": 0})[
        places
    ]
    ends = offsets_of(counts)
    lacks_key = np.diff(offsets_of(codes == 0)[ends]) > 0
    needed = np.unique(places[np.repeat(lacks_key, counts)])
    entries, numbers = compound_identity.distinct_entries(some_records(records, needed))
    for query in np.flatnonzero(lacks_key).tolist():
        own = slice(ends[query], ends[query + 1])
        distinct, firsts, back = np.unique(
            numbers[needed.searchsorted(places[own])], return_index=True, return_inverse=True
        )
        best_first = np.argsort(firsts)
        leaders = np.empty(len(distinct), int)
        leaders[best_first] = compound_identity.same_compounds(
            [entries[at] for at in distinct[best_first].tolist()]
        )
        codes[own] = leaders[back]
    return codes


class Compounds(NamedTuple):
    """Each query's candidates, by query.

    Attributes:
        hits: the places of the candidates' hits, candidate by candidate and best first.
        starts: where each candidate's begin among those.
    """

    owners: Array
    hits: Array
    starts: Array
    evidence: dict[str, Array]

    @property
    def best(self) -> Array:
        """The place of each candidate's best hit."""
        return np.asarray(self.hits[self.starts])

    def best_among(self, is_allowed: Array) -> Array:
        """The same among some of the hits, or -1 where it has none of those."""
        allowed = np.append(np.flatnonzero(is_allowed[self.hits]), len(self.hits))
        first = allowed[allowed.searchsorted(self.starts)]
        stops = np.append(self.starts[1:], len(self.hits))[: len(first)]
        return np.where(first < stops, np.append(self.hits, -1)[first], -1)


def compounds_of(snapshot: Snapshot, queries: Batch, found: Found) -> Compounds:
    hits, counts = found.hits, np.maximum(found.counts, 0)
    sids, places = np.unique(hits["sid"].astype(np.int64), return_inverse=True)
    records = snapshot.stored.records(sids, _RULES)
    codes = _compound_codes(records, places, counts)
    code_range = int(codes.max(initial=0)) + 1
    keys = np.repeat(np.arange(len(counts)), counts) * code_range + codes
    order = np.argsort(keys, kind="stable")  # so each compound's hits stay best first
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes, best = np.diff(starts, append=len(order)), order[starts]
    owners, scores = keys[best] // code_range, hits["score"][order]

    def over_hits(values: Array, how: np.ufunc) -> Array:
        return how.reduceat(values, starts) if len(starts) else values

    adducts = {"": 0}
    ours, theirs = (
        _numbered([*map(_plain_adduct, stored_field(one, "adduct").tolist())], adducts)
        for one in (records_in(queries), records)
    )
    ours, theirs = np.repeat(ours[owners], sizes), theirs[places[order]]
    is_usual = np.array([one in _USUAL_ADDUCTS for one in adducts])
    instruments = _numbered([one or "" for one in stored_field(records, "instrument").tolist()], {})
    distinct, _ = np.unique(
        np.repeat(np.arange(len(starts)), sizes) * len(sids) + instruments[places[order]],
        return_counts=True,
    )

    summaries, peaks = clean(queries, snapshot.index.settings.cleaning)
    firsts, weights = summaries["first_peak"].astype(np.int64), peaks["weight"].astype(float)
    entropy = np.diff(np.append(0, np.cumsum(-weights * np.log(weights)))[firsts])[owners]
    precursors = np.repeat(queries.rows["precursor_mz"][owners], sizes)
    error = over_hits(abs(hits["precursor_mz"][order] - precursors), np.minimum)
    score, matched = scores[starts], hits["matched_peaks"][order].astype(float)
    most, top = over_hits(matched, np.maximum), hits["score"][offsets_of(counts)[owners]]
    evidence = {
        "bias": np.ones(len(starts)),
        "score": score,
        "root of score": np.sqrt(score),
        "second score": scores[starts + (sizes > 1)],
        "mean score": over_hits(scores, np.add) / sizes,
        "share of the top score": score / top,
        "top score": top,
        "spectra": np.log(sizes),
        "instruments": np.log(np.bincount(distinct // max(len(sids), 1), minlength=len(starts))),
        "rivals": np.log(np.bincount(owners)[owners]),
        "matched peaks": np.log(matched[starts]),
        "most matched peaks": np.log(most),
        "share of peaks matched": np.minimum(most / np.diff(firsts)[owners], 1),
        "score by matched peaks": score * np.log(matched[starts]),
        "entropy": entropy,
        "score by entropy": score * entropy,
        "mass error": np.log1p(error / 0.0005),
        "same adduct": over_hits((ours == theirs) & (ours > 0), np.maximum),
        "other adduct": over_hits((ours != theirs) & (ours > 0) & (theirs > 0), np.minimum),
        "rare adduct": over_hits(~is_usual[theirs] & (theirs > 0) & (ours == 0), np.minimum),
    }
    return Compounds(owners, order, starts, evidence)


def chances(merits: Array, owners: Array) -> Array:
    """The answer "none of these" has the merit 0."""
    odds = np.exp(np.clip(merits, -50, 50))
    return np.asarray(odds / (1 + np.bincount(owners, odds))[owners])


@functools.cache
def _weights() -> dict[str, float]:
    return dict(json.loads(WEIGHTS.read_text(encoding="utf-8")))


def confidences(compounds: Compounds) -> Array:
    merits = np.zeros(len(compounds.owners))
    for name, values in compounds.evidence.items():
        merits += _weights()[name] * values
    return chances(merits, compounds.owners)
