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

from mmindex.index.columns import stored_field
from mmindex.index.stored import Records
from mmindex.native import Array
from mmindex.search.found import Found
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import clean
from mmindex.spectra.fields import NAME_KEYS, rules_for
from mmindex.spectra.peaks import offsets_of

WEIGHTS = Path(__file__).with_name("confidence.json")

_KEYS = ("inchikey", "smiles", "inchi", "adduct", "instrument")
_RULES = [*NAME_KEYS, *(rule for key in _KEYS for rule in rules_for(key))]
_PLACEHOLDERS = {"", "n/a", "na", "none", "null", "nan", "-", "unknown"}
_INCHIKEY = re.compile(r"(?:InChIKey=)?([A-Z]{14})(?:-|$)").match
_USUAL_ADDUCTS = {"M+H", "M-H"}


def meant(text: str | None) -> str | None:
    """None for the placeholders that libraries write."""
    return None if text is None or text.strip('" ').lower() in _PLACEHOLDERS else text


@functools.lru_cache(1024)
def _plain_adduct(text: str | None) -> str:
    return re.sub(r"[\[\s]|\].*|[-+]$", "", meant(text) or "")


def _numbered(values: list[str], known: dict[str, int]) -> Array:
    return np.array([known.setdefault(value, len(known)) for value in values], int)


def _identities(records: Records, sids: Array) -> list[str]:
    """The InChIKey's first block; else the structure; else the name."""
    blocks = [_INCHIKEY(key or "") for key in stored_field(records, "inchikey").tolist()]
    if all(blocks):
        return [block[1] for block in blocks if block]
    columns = (stored_field(records, key).tolist() for key in ("smiles", "inchi", "name"))
    found, key_of = [], {}
    for sid, block, smiles, inchi, name in zip(sids.tolist(), blocks, *columns):
        other = meant(smiles) or meant(inchi) or (meant(name) or f"SID {sid}").lower()
        found.append(block[1] if block else other)
        if block:
            key_of[other] = block[1]
    return [key_of.get(one, one) for one in found]


class Compounds(NamedTuple):
    """Each query's candidates, by query. `best` is the place of a candidate's best hit."""

    owners: Array
    best: Array
    identities: list[str]
    evidence: dict[str, Array]


def compounds_of(snapshot: Snapshot, queries: Batch, found: Found) -> Compounds:
    hits, counts = found.hits, np.maximum(found.counts, 0)
    sids, places = np.unique(hits["sid"].astype(np.int64), return_inverse=True)
    records, names = snapshot.stored.records(sids, _RULES), dict[str, int]()
    codes = _numbered(_identities(records, sids), names)[places]
    keys = np.repeat(np.arange(len(counts)), counts) * len(names) + codes
    order = np.argsort(keys, kind="stable")  # so each compound's hits stay best first
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes, best = np.diff(starts, append=len(order)), order[starts]
    owners, scores = keys[best] // max(len(names), 1), hits["score"][order]

    def over_hits(values: Array, how: np.ufunc) -> Array:
        return how.reduceat(values, starts) if len(starts) else values

    adducts, ends = {"": 0}, queries.text_offsets
    ours, theirs = (
        _numbered([*map(_plain_adduct, stored_field(one, "adduct").tolist())], adducts)
        for one in (Records(queries.rows, queries.text, ends[:-1], ends[1:]), records)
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
    spelt = list(names)
    return Compounds(owners, best, [spelt[code] for code in codes[best].tolist()], evidence)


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
