"""Every score of the standard queries against MassBank, beside ms-entropy's and matchms'.

Each difference is traced to its cause. Any that is neither an edge nor a tie is printed.
"""

import logging
from collections import Counter

import matchms
import ms_entropy
import numpy as np
from matchms.importing import load_from_msp
from matchms.similarity import CosineGreedy, ModifiedCosineGreedy

import mmindex

import flash
import harness
from harness import WORK

EDGE = 1e-4  # Da: what rounding to float32 can move a difference of masses below 1,000 by
MATCHMS_TOP, MATCHMS_OTHERS = 100, 100  # scored for each query: all 57 million pairs take hours


def all_scores(index: mmindex.Index, query: mmindex.Spectrum, **options: object) -> np.ndarray:
    scores = np.zeros(len(index))
    hits = index.search(query, top=0, **options)
    scores[[hit.sid for hit in hits]] = [hit.score for hit in hits]
    return scores


def cause(query: tuple[np.ndarray, float], one: tuple[np.ndarray, float], mode: str) -> str | None:
    shift, gaps = query[1] - one[1], query[0][:, None].astype(float) - one[0]
    shifts = {"neutral-loss": [shift], "hybrid": [0, shift]}.get(mode, [0])
    if any((abs(abs(gaps - by) - 0.02) < EDGE).any() for by in shifts):
        return "peak"
    limit = {"identity": 0.01, "hybrid": 0.02}.get(mode)
    return "precursor" if limit and abs(abs(shift) - limit) < EDGE else None


def merges_a_tie(spectrum: mmindex.Spectrum) -> bool:
    """Whether two peaks of one intensity are close enough for their order to change the merging."""
    near = abs(spectrum.mz[:, None] - spectrum.mz) <= 0.1
    return bool(np.triu(near & (spectrum.intensity[:, None] == spectrum.intensity), 1).any())


def keeps_more(spectrum: mmindex.Spectrum) -> bool:
    """Flash cuts these at the precursor too."""
    return abs(spectrum.charge or 1) > 1 or "EI-" in f"{spectrum.field('instrument_type')}-"


def report(name: str, counts: Counter) -> None:
    harness.row(name, *(f"{counts[key]:,}" for key in ("scores", "peak", "precursor", "tie", None)))


def entropy(path: object, queries: list[mmindex.Spectrum]) -> None:
    mmindex.build(path, WORK / "agree.mmi", force=True)
    index, search = mmindex.open(WORK / "agree.mmi"), ms_entropy.FlashEntropySearch()
    library = search.build_index(flash.read(path), max_indexed_mz=20_000)
    sids = [one["sid"] for one in library]
    is_alike = np.array([not keeps_more(index[sid]) for sid in sids])
    print(f"Left out {(~is_alike).sum():,} multiply charged and EI spectra")
    counts = {mode: Counter() for mode in ("open", "identity", "neutral-loss", "hybrid")}
    for query in queries:
        peaks = np.c_[query.mz, query.intensity]
        cleaned = (
            search.clean_spectrum_for_search(query.precursor_mz, peaks)[:, 0],
            query.precursor_mz,
        )
        for name, theirs in search.search(query.precursor_mz, peaks).items():
            mode = name.removesuffix("_search").replace("_", "-")
            ours = all_scores(index, query, mode=mode)[sids] * is_alike
            theirs = theirs * is_alike
            counts[mode]["scores"] += np.count_nonzero(ours + theirs)
            for at in np.flatnonzero(abs(ours - theirs) > 1e-4):
                why = cause(
                    cleaned, (library[at]["peaks"][:, 0], library[at]["precursor_mz"]), mode
                )
                why = why or ("tie" if merges_a_tie(index[sids[at]]) else None)
                counts[mode][why] += 1
                if not why:
                    print("unexplained:", mode, query.position, sids[at], ours[at], theirs[at])
    for mode, own in counts.items():
        report(f"entropy, {mode}", own)


def cosines(path: object, query_path: object, queries: list[mmindex.Spectrum]) -> None:
    mmindex.build(path, WORK / "agree.mmi", force=True, clean=False)
    index, random = mmindex.open(WORK / "agree.mmi"), np.random.default_rng(0)
    library, asked = (list(load_from_msp(str(file), False)) for file in (path, query_path))
    for spectrum in (*library, *asked):
        spectrum.set("precursor_mz", float(spectrum.get("precursor_mz")))
    for score, mode, peer in (
        ("cosine", "open", CosineGreedy),
        ("modified-cosine", "hybrid", ModifiedCosineGreedy),
    ):
        counts: Counter = Counter()
        for query, theirs in zip(queries, asked, strict=True):
            ours = all_scores(index, query, score=score)
            for sid in {
                *np.argsort(-ours)[:MATCHMS_TOP],
                *random.integers(len(ours), size=MATCHMS_OTHERS),
            }:
                one: matchms.Spectrum = library[sid]
                expected = float(peer(0.02).pair(one, theirs)["score"])
                counts["scores"] += 1
                if abs(expected - ours[sid]) > 1e-5:
                    why = cause(
                        (query.mz, query.precursor_mz), (one.mz, one.get("precursor_mz")), mode
                    )
                    counts[why] += 1
                    if not why:
                        print("unexplained:", score, query.position, sid, ours[sid], expected)
        report(score, counts)


def main() -> None:
    harness.start()
    logging.disable()
    library, asked = (harness.unpacked(f"library/{n}.msp.gz") for n in ("massbank", "casmi2016"))
    queries = list(mmindex.read(asked))
    harness.header("Score", "Compared", "Peak on the edge", "Precursor on the edge", "Tie", "Other")
    entropy(library, queries)
    cosines(library, asked, queries)


if __name__ == "__main__":
    main()
