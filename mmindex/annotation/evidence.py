"""What speaks for and against each candidate compound, as the numbers that the model takes."""

import functools
import re

import numpy as np

from mmindex.annotation.checks.precursors import are_contradicted
from mmindex.annotation.compound_identity import plain_formula, unless_placeholder
from mmindex.annotation.compounds import Compounds, numbered
from mmindex.index.columns import records_in, some_records, stored_field
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.spectra.batch import Batch
from mmindex.spectra.cleaning import Cleaning, clean
from mmindex.spectra.elements import atoms_of

CONTRADICTED = (
    "{} matched a library entry whose precursor contradicts its own formula and adduct; such "
    "a match has a confidence of 0, and verify --chemistry lists the entries"
)
_USUAL_ADDUCTS = {"M+H", "M-H"}
_OF_FORMULA = ("has formula", "nitrogen", "oxygen", "halogen", "sulfur", "phosphorus")

# All that a candidate's own hits tell. The errors are of the query's precursor, in ppm, against
# its best hit and against the lowest and the highest precursor among its hits.
EVIDENCE = np.dtype(
    [
        *((name, "f4") for name in ("score", "second score", "mean score", "spectra")),
        *((name, "f4") for name in ("instruments", "matched peaks", "most matched peaks")),
        *((name, "f4") for name in ("query peaks", "entropy", "precursor", "negative")),
        *((name, "f4") for name in ("same adduct", "other adduct", "rare adduct", *_OF_FORMULA)),
        ("errors", "f4", 3),
        ("formula", "i8"),  # the same number for the same formula
        ("contradicted", "?"),  # no entry of it has a precursor that its formula could give
    ]
)


@functools.lru_cache(1024)
def _plain_adduct(text: str | None) -> str:
    return re.sub(r"[\[\s]|\].*|[-+]$", "", unless_placeholder(text) or "")


@functools.lru_cache(1 << 14)
def _elements(formula: str | None) -> tuple[float, ...]:
    """Formulas with nothing but C, H and O have the most isomers."""
    counts = dict(atoms_of(re.sub(r"[^A-Za-z\d]", "", formula or "")[:100]))
    halogens = any(element in counts for element in ("F", "Cl", "Br", "I"))
    nitrogen, oxygen = (min(counts.get(element, 0), 12) for element in "NO")
    return bool(counts), nitrogen, oxygen, halogens, "S" in counts, "P" in counts


def _add_adducts(evidence: Array, compounds: Compounds, queries: Batch) -> None:
    matches, adducts = compounds.matches, {"": 0}
    ours, theirs = (
        numbered([*map(_plain_adduct, stored_field(records, "adduct").tolist())], adducts)
        for records in (records_in(queries), matches.records)
    )
    ours, theirs = ours[matches.owners], theirs[matches.entries]
    is_rare = np.array([one not in _USUAL_ADDUCTS for one in adducts])[theirs] & (theirs > 0)
    are_known = (ours > 0) & (theirs > 0)
    evidence["same adduct"] = compounds.over_hits(np.maximum, are_known & (ours == theirs))
    evidence["other adduct"] = compounds.over_hits(np.minimum, are_known & (ours != theirs))
    evidence["rare adduct"] = compounds.over_hits(
        np.minimum, is_rare & ~(are_known & (ours == theirs))
    )


def _add_formulas(evidence: Array, compounds: Compounds) -> None:
    """Candidates with no formula count as isomers of each other if their precursors agree."""
    matches = compounds.matches
    best = some_records(matches.records, matches.entries[compounds.starts])
    texts = stored_field(best, "formula").tolist()
    plain = {text: plain_formula(text) for text in set(texts)}
    formulas = [plain[text] for text in texts]
    precursors = matches.hits["precursor_mz"][compounds.starts].round(3).tolist()
    evidence["formula"] = numbered([one or str(mz) for one, mz in zip(formulas, precursors)], {})
    elements = np.array([*map(_elements, formulas)], float).reshape(-1, len(_OF_FORMULA))
    for name, column in zip(_OF_FORMULA, elements.T):
        evidence[name] = column


def evidence_of(compounds: Compounds, queries: Batch, cleaning: Cleaning) -> Array:
    matches, starts = compounds.matches, compounds.starts
    sizes, owners = compounds.sizes, compounds.owners
    evidence, scores = np.zeros(len(starts), EVIDENCE), matches.hits["score"]
    evidence["score"], evidence["second score"] = scores[starts], scores[starts + (sizes > 1)]
    evidence["mean score"] = compounds.over_hits(np.add, scores) / sizes
    evidence["spectra"] = sizes
    matched = matches.hits["matched_peaks"]
    evidence["matched peaks"] = matched[starts]
    evidence["most matched peaks"] = compounds.over_hits(np.maximum, matched)

    names = [name or "" for name in stored_field(matches.records, "instrument").tolist()]
    instruments = numbered(names, {})[matches.entries]
    pairs = np.unique(np.repeat(np.arange(len(starts)), sizes) * len(names) + instruments)
    evidence["instruments"] = np.bincount(pairs // max(len(names), 1), minlength=len(starts))

    summaries, peaks = clean(queries, cleaning)
    firsts, weights = summaries["first_peak"].astype(np.int64), peaks["weight"].astype(float)
    evidence["query peaks"] = np.diff(firsts)[owners]
    running_entropy = np.append(0, np.cumsum(-weights * np.log(weights)))
    evidence["entropy"] = np.diff(running_entropy[firsts])[owners]
    evidence["precursor"] = queries.rows["precursor_mz"][owners]
    evidence["negative"] = matches.records.rows["polarity"][matches.entries[starts]] < 0

    theirs = matches.hits["precursor_mz"]
    errors = (queries.rows["precursor_mz"][matches.owners] - theirs) / theirs * 1e6
    extremes = (compounds.over_hits(how, errors) for how in (np.minimum, np.maximum))
    evidence["errors"] = np.stack([errors[starts], *extremes], axis=1)
    _add_adducts(evidence, compounds, queries)
    _add_formulas(evidence, compounds)
    is_contradicted = are_contradicted(matches.records)[matches.entries]
    evidence["contradicted"] = compounds.over_hits(np.minimum, is_contradicted)
    return evidence


def note_contradicted(owners: Array, evidence: Array, notes: Notes) -> None:
    """Count the queries that have such a candidate among these."""
    notes.count(CONTRADICTED, len(np.unique(owners[evidence["contradicted"]])))
