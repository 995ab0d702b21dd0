"""Every way of searching against brute force, on real spectra and with unusual settings.

The brute force shares only the cleaning with mmindex. Blocks are small, so that a few thousand
spectra cross many borders of blocks and segments. Arguments: a seed, and the names of libraries.
"""

import itertools
import os
import shutil
import sys
from collections import Counter
from unittest import mock

import numpy as np

import mmindex
from mmindex.api.index import snapshot_of
from mmindex.index import layout, segments
from mmindex.index.options import IndexOptions
from mmindex.native import usable_kernels
from mmindex.search import scan
from mmindex.spectra import cleaning
from mmindex.spectra.batch import batch_of
from mmindex.spectra.tolerance import tolerance_of

from harness import SHARED, WORK, header, row, start

SPECTRA, QUERIES = 2400, 20
TOLERANCES = ("0.01ppm", "5ppm", "40ppm", "1000ppm", "0.00001Da", "0.02Da", "0.3Da", "1Da")
PRECURSOR_TOLERANCES = ("0Da", "1ppm", "0.01Da", "3Da", "500Da", "5000ppm")
MODES = ("open", "identity", "neutral-loss", "hybrid")
CLEANINGS = {"usual": {}, "none": {"clean": False}, "lean": {"lean": True, "intensity_power": 0.5}}
SIGNS = {"positive": 1, "negative": -1}


def stretch(name, count, random):
    """Neighbours in a file, since those are often alike."""
    first = int(random.integers(2000))
    return list(itertools.islice(mmindex.read(SHARED / "data" / name), first, first + count))


def massbank(random):
    every = list(itertools.islice(mmindex.read(SHARED / "data/library/massbank.msp.gz"), 60_000))
    firsts = random.integers(len(every) - 40, size=SPECTRA // 40)
    return [one for first in firsts for one in every[first : first + 40]]


def peptides(random):
    runs = ("hela_timstof/hela_timstof.mgf.gz", "erwinia_tmt/erwinia_tmt.mgf.gz")
    return [one for run in runs for one in stretch(f"peptides/runs/{run}", SPECTRA // 4, random)]


def distorted(random):
    """Real spectra with what is rare in them: each has one oddity, and some come many times."""
    real, spectra = massbank(random)[::4] + peptides(random)[::6], []
    for one in real:
        mz, heights, precursor, charge = one.mz, one.intensity, one.precursor_mz, one.charges
        match random.integers(12):
            case 0:
                mz, heights = mz[:1], heights[:1]
            case 1 if random.random() < 0.3:
                mz = np.append(mz, random.uniform(0, 1500, 1000))
                heights = np.append(heights, heights.max() * random.random(1000) ** 6)
            case 2:
                charge = random.choice([-999, -40, -3, 7, 60, 999])
            case 3:
                precursor = random.choice([0.001, 3, 99_999.5, 1_000_000])
            case 4:
                mz, precursor = mz + 900_000, (precursor or 0) + 900_000
            case 5:
                precursor = None
            case 6:
                mz, heights, precursor = mz.round(), np.ones(len(mz)), round(precursor or 0)
            case 7:
                heights = 10.0 ** random.uniform(-30, 30, len(mz))
            case 8:
                mz, heights = np.repeat(mz, 3), np.repeat(heights, 3)
            case 9:
                mz, heights = mz[:0], heights[:0]
        polarity = [None, *SIGNS][random.integers(3)]
        odd = mmindex.Spectrum(mz, heights, precursor, charge, polarity=polarity)
        spectra += [odd] * random.choice([1, 2, 30], p=[0.6, 0.38, 0.02])
    return [spectra[at] for at in random.permutation(len(spectra))]


LIBRARIES = {"MassBank": massbank, "peptides": peptides, "distorted": distorted}


class Cleaned:
    """The peaks of some spectra, with the weights of both scores."""

    def __init__(self, spectra, steps):
        summaries, peaks = cleaning.clean(batch_of(spectra), steps)
        self.owners = np.repeat(np.arange(len(spectra)), np.diff(summaries["first_peak"]))
        own, weights = summaries[self.owners], peaks["weight"].astype(float)
        cosine = own["cosine_scale"] * weights ** own["cosine_power"].astype(float)
        self.mz, self.weights = peaks["mz"].astype(float), {"entropy": weights, "cosine": cosine}
        self.precursors, self.signs = summaries["precursor_mz"][:-1], summaries["polarity"][:-1]
        self.charges = [abs((one.charges or [1])[-1]) for one in spectra]


def greedy(query_peaks, peaks):
    """The places of the pairs that a walk in order takes. Each round takes the undisputed."""
    left, taken = np.arange(len(peaks)), [np.empty(0, int)]
    while len(left):
        firsts = (np.unique(ends[left], return_index=True)[1] for ends in (query_peaks, peaks))
        taken.append(left[np.intersect1d(*firsts)])
        for ends in (query_peaks, peaks):
            left = left[~np.isin(ends[left], ends[taken[-1]])]
    return np.concatenate(taken)


def brute_force(queries, number, library, asked):
    """One query's score and matched peaks with every spectrum."""
    score, mode, tolerance = asked["score"], asked["mode"], tolerance_of(asked["tolerance"])
    is_own, precursor = queries.owners == number, queries.precursors[number]
    mz, deltas = queries.mz[is_own], precursor - library.precursors
    is_searched = np.full(len(deltas), True) if mode == "open" else ~np.isnan(deltas)
    if mode == "identity":
        is_searched = abs(deltas) <= tolerance_of(asked["precursor_tolerance"]).at(precursor)
    multiples = {"neutral-loss": [1], "hybrid": [0, 1]}.get(mode, [0])
    if mode == "hybrid" and asked["shift_by_charge"] and queries.charges[number] > 1:
        multiples.append(queries.charges[number])
    pairs, reach = [], tolerance.at(mz.max(initial=0)) + 1e-6
    for turn, multiple in enumerate(multiples):
        is_used = is_searched
        if turn and score == "cosine":
            is_used = abs(deltas) > tolerance.at(precursor)
        peaks = np.flatnonzero(is_used[library.owners])
        moved = library.mz[peaks] + (multiple * deltas[library.owners[peaks]] if multiple else 0)
        firsts = mz.searchsorted(moved - reach)
        counts = mz.searchsorted(moved + reach) - firsts
        near = np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)
        fits = abs(np.repeat(moved, counts) - mz[near]) <= tolerance.at(mz[near])
        pairs.append([near[fits], np.repeat(peaks, counts)[fits], np.full(fits.sum(), turn)])
    near, peaks, turns = np.concatenate(pairs, axis=1)
    a, b = queries.weights[score][is_own][near], library.weights[score][peaks]
    shares, is_later = a * b, np.zeros(len(a))
    if score == "entropy":
        shares = ((a + b) * np.log2(a + b) - a * np.log2(a) - b * np.log2(b)).clip(0) / 2
        is_later = turns > 0
    order = np.lexsort((-near, -peaks, -turns, -shares, is_later))
    sids = library.owners[peaks]
    taken = order[greedy((sids * len(mz) + near)[order], peaks[order])]
    totals = np.bincount(sids[taken], shares[taken], len(deltas)).clip(0, 1)
    totals = np.where(totals < 1e-4, totals, np.floor(totals * 1e6 + 0.5) / 1e6)
    return totals, np.bincount(sids[taken], minlength=len(deltas))


def expected_hits(scores, matches, is_kept, cut):
    """Rows of SID, score and matched peaks. With `per`, a group is the SID modulo 7."""
    is_hit = is_kept & (scores > 0) & (scores >= cut["min_score"]) & (matches >= cut["min_matches"])
    sids = np.flatnonzero(is_hit)
    sids = sids[np.lexsort((sids, -scores[sids]))]
    if cut["per"]:
        sids = sids[np.sort(np.unique(sids % 7, return_index=True)[1])]
    sids = sids[: cut["top"] or None]
    return np.stack([sids, scores[sids], matches[sids]], axis=1)


def are_same(found, expected):
    """Below 1e-9, the last bit of a logarithm decides a score."""
    found, expected = (rows[rows[:, 1] > 1e-9] for rows in (found, expected))
    return found.shape == expected.shape and np.allclose(found, expected, rtol=0, atol=1e-9)


def built(name, spectra, options):
    """Indexes of the spectra, each with a mask of those that it still holds."""
    spectra = [
        mmindex.Spectrum(
            one.mz, one.intensity, one.precursor_mz, one.charges, polarity=one.polarity,
            title=f"group {sid % 7}",
        )
        for sid, one in enumerate(spectra)
    ]  # fmt: skip
    paths = {kind: WORK / f"{name}-{kind}.mmi" for kind in ("1", "2", "3", "grown", "compacted")}
    whole, real = np.full(len(spectra), True), layout.IndexSettings.of
    for version in (2, 3) if options.get("lean") else (1, 2, 3):
        settings = real(IndexOptions(**options))._replace(version=version)
        with mock.patch.object(layout.IndexSettings, "of", side_effect=[settings]):
            mmindex.build(spectra, paths[str(version)], force=True)
        yield paths[str(version)], whole
    mmindex.build(spectra[:1], paths["grown"], force=True, **options)
    for first, stop in itertools.pairwise([1, 70, 200, 900, len(spectra)]):
        mmindex.add(paths["grown"], spectra[first:stop])
    is_left = (np.arange(len(spectra)) % 5 > 0) & (np.arange(len(spectra)) // 300 != 1)
    mmindex.remove(paths["grown"], sids=np.flatnonzero(~is_left).tolist())
    shutil.copy(paths["grown"], paths["compacted"])
    mmindex.compact(paths["compacted"])
    yield from ((paths[kind], is_left) for kind in ("grown", "compacted"))


def pick(random, *values):
    return values[random.integers(len(values))]


def random_cut(random):
    return {
        "top": pick(random, 0, 1, 1, 3, 50, 20_000),
        "min_score": pick(random, 0, 0, 0, 0, 0.05, 0.3, 0.8, 1),
        "min_matches": pick(random, 0, 1, 1, 1, 1, 2, 6, 70),
        "polarity": pick(random, None, None, "same", "negative"),
        "precursor_delta": pick(random, None, None, None, (-50, 14)),
        "filter": pick(random, (), (), "precursor_mz!=200:400"),
        "per": pick(random, None, None, None, "title"),
    }


def passing(cut, queries, number, library):
    deltas, is_kept = queries.precursors[number] - library.precursors, True
    if cut["polarity"] == "same":
        is_kept &= library.signs * queries.signs[number] >= 0
    elif cut["polarity"]:
        is_kept &= library.signs == SIGNS[cut["polarity"]]
    if cut["precursor_delta"]:
        is_kept &= (deltas >= cut["precursor_delta"][0]) & (deltas <= cut["precursor_delta"][1])
    if cut["filter"]:
        is_kept &= ~((library.precursors >= 200) & (library.precursors <= 400))
    return is_kept


def searched(index, queries, options, way):
    """Each query's rows. Identity search always goes by precursor."""
    if way == "singly" and not options["per"]:
        options = {key: value for key, value in options.items() if key != "per"}
        every = (index.search(query, **options) for query in queries)
        rows = ([(hit.sid, hit.score, hit.matched_peaks) for hit in hits] for hits in every)
        return [np.reshape(own, (-1, 3)) for own in rows]
    with mock.patch.object(scan, "pays", return_value=way == "by scan"):
        hits = index.search_table(queries, **options)
    rows = np.stack([hits[key] for key in ("sid", "score", "matched_peaks")], axis=1)
    return [rows[hits["query"] == number] for number in range(len(queries))]


def check_searches(indexes, spectra, random, counts):
    chosen = [spectra[at] for at in random.integers(len(spectra), size=QUERIES)]
    asking = [
        mmindex.Spectrum(
            one.mz, one.intensity, one.precursor_mz, one.charges, polarity=one.polarity
        )
        for one in chosen
    ]
    steps = snapshot_of(mmindex.open(indexes[0][0])).index.settings.cleaning
    library, queries = Cleaned(spectra, steps), Cleaned(asking, steps)
    for score, mode in itertools.product(("entropy", "cosine"), MODES):
        asked = {
            "score": score,
            "mode": mode,
            "tolerance": pick(random, *TOLERANCES),
            "precursor_tolerance": pick(random, *PRECURSOR_TOLERANCES),
            "shift_by_charge": pick(random, True, True, False),
        }
        truths = [brute_force(queries, at, library, asked) for at in range(QUERIES)]
        for path, is_left in indexes:
            kernel, cut = pick(random, *usable_kernels()), random_cut(random)
            os.environ["MMINDEX_KERNEL"] = kernel
            index = mmindex.open(path, threads=pick(random, 1, 3))
            for way in (pick(random, "singly", "by postings"), "by scan"):
                found = searched(index, asking, asked | cut, way)
                for at, truth in enumerate(truths):
                    hits = expected_hits(*truth, is_left & passing(cut, queries, at, library), cut)
                    counts.update(searches=1, hits=len(hits))
                    if not are_same(found[at], hits):
                        counts["wrong"] += 1
                        print("differs:", path.name, kernel, way, at, asked, cut)


def check_network(spectra, random, counts):
    """All edges before they are thinned. The earlier node is the query."""
    nodes = Cleaned(spectra, cleaning.NO_CLEANING._replace(intensity_power=0.5))
    is_anion = np.array([min(one.charges, default=0) < 0 for one in spectra])
    signs = np.where(nodes.signs, nodes.signs, -1 * is_anion)
    for mode in MODES:
        asked = {"score": "cosine", "mode": mode, "tolerance": pick(random, *TOLERANCES)}
        asked["precursor_tolerance"] = pick(random, *PRECURSOR_TOLERANCES)
        limits = {"min_score": pick(random, 0.01, 0.3, 0.7), "min_matches": pick(random, 1, 3)}
        expected = []
        for at in range(len(spectra)):
            is_kept = (np.arange(len(spectra)) > at) & (signs * signs[at] >= 0)
            truth = brute_force(nodes, at, nodes, asked | {"shift_by_charge": False})
            expected.append(expected_hits(*truth, is_kept, limits | {"top": 0, "per": None}))
        for is_scanned in (False, True):
            with mock.patch.object(scan, "pays", return_value=is_scanned):
                edges = mmindex.network(
                    spectra, **asked, **limits, top=0, max_component=0, clean=False, threads=1
                )
            rows = np.stack([edges[key] for key in ("node2", "score", "matched_peaks")], axis=1)
            for at, hits in enumerate(expected):
                counts.update(searches=1, hits=len(hits))
                if not are_same(rows[edges["node1"] == at], hits[np.argsort(hits[:, 0])]):
                    counts["wrong"] += 1
                    print("differs: network", is_scanned, at, asked, limits)


def main():
    start()
    random = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    layout.BLOCK_SPECTRA, segments.SEGMENT_BLOCKS = 300, 3
    header("Library", "Spectra", "Searches", "Hits", "Searches that differ")
    for name in sys.argv[2:] or LIBRARIES:
        spectra, counts = LIBRARIES[name](random), Counter()
        for label, options in CLEANINGS.items():
            check_searches(
                list(built(f"{name}-{label}", spectra, options)), spectra, random, counts
            )
        check_network(spectra[:100] + spectra[-20:], random, counts)
        totals = len(spectra), counts["searches"], counts["hits"], counts["wrong"]
        row(name, *(f"{total:,}" for total in totals))


if __name__ == "__main__":
    main()
