"""Search against a plain scorer of every library spectrum."""

import math

import numpy as np
import pytest

import mmindex
from mmindex.search import engine
from mmindex.spectra.tolerance import tolerance_of

from support import quantised_index, quantised_query, random_database

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore:.*among the queries")]
MODES = ["open", "identity", "neutral-loss", "hybrid"]


def plain_weights(spectrum, score):
    heights = spectrum.intensity[spectrum.intensity > 0].astype(float)
    if score == "cosine":
        heights /= math.sqrt(sum(heights**2)) or 1
    elif len(heights):
        heights /= heights.sum()
        entropy = -sum(heights * np.log(heights))
        heights **= min(0.25 + entropy / 4, 1)
        heights /= heights.sum()
    return list(zip(spectrum.mz[spectrum.intensity > 0].tolist(), heights.tolist()))


def plain_score(query, one, score, mode, tolerance, precursor_tolerance):
    if mode != "open" and None in (query.precursor_mz, one.precursor_mz):
        return 0, 0
    shift = 0 if mode == "open" else query.precursor_mz - one.precursor_mz
    if mode == "identity" and abs(shift) > precursor_tolerance.at(query.precursor_mz):
        return 0, 0
    shifts = {"neutral-loss": [shift], "hybrid": [0, shift]}.get(mode, [0])
    if (mode, score) == ("hybrid", "cosine") and abs(shift) <= tolerance.at(query.precursor_mz):
        shifts = [0]
    pairs, peaks = [], plain_weights(one, score)
    for i, (x, a) in enumerate(plain_weights(query, score)):
        for turn, shift in enumerate(shifts):
            for j, (y, b) in enumerate(peaks):
                if abs(y + shift - x) <= tolerance.at(x):
                    entropy = ((a + b) * math.log2(a + b) - a * math.log2(a) - b * math.log2(b)) / 2
                    pairs.append((0, -a * b, i, j) if score == "cosine" else (turn, -entropy, i, j))
    total, used = 0, set()
    for _, share, i, j in sorted(pairs):
        if ("query", i) not in used and j not in used:
            used |= {("query", i), j}
            total -= share
    return total, len(used) // 2


def random_spectra(random, count):
    """Peaks crowd at a few masses, so that they match and compete at every tolerance."""
    spectra = []
    for _ in range(count):
        size = random.integers(0, 12)
        spread = 10 ** random.uniform(-4.5, 0, size)
        mz = random.choice([50, 64, 78, 92, 106, 290, 9000], size) + random.normal(0, spread)
        precursor = random.choice([0, 300, 314, 328]) * (1 + random.normal(0, 3e-5))
        heights = random.lognormal(0, 2, size) * (random.random(size) > 0.05)
        polarity = [None, "positive", "negative"][random.integers(3)]
        spectra.append(mmindex.Spectrum(mz, heights, precursor, polarity=polarity))
    return spectra


def opened(tmp_path, spectra, **options):
    mmindex.build(spectra, tmp_path / "library.mmi", force=True, **options)
    return mmindex.open(tmp_path / "library.mmi", threads=3)


def keys(hits):
    return [(hit.sid, hit.score, hit.matched_peaks) for hit in hits]


@pytest.mark.parametrize("tolerance", ["1ppm", "30ppm", "0.02Da", "1Da"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_all_hits_and_scores(tmp_path, small_blocks, score, mode, tolerance):
    random = np.random.default_rng(len(score + mode + tolerance))
    library, total = random_spectra(random, 220), 0
    index = opened(tmp_path, library, clean=False)
    for query in random_spectra(random, 3) + library[:3]:
        hits = index.search(query, score, mode, 0, tolerance=tolerance)
        tolerances = tolerance_of(tolerance), tolerance_of("0.01Da")
        expected = [plain_score(query, one, score, mode, *tolerances) for one in library]
        assert {h.sid: h.matched_peaks for h in hits} == {
            s: n for s, (_, n) in enumerate(expected) if n
        }
        assert [h.score for h in hits] == pytest.approx(
            [expected[h.sid][0] for h in hits], abs=2e-6
        )
        assert hits == sorted(hits, key=lambda hit: (-hit.score, hit.sid))
        for hit in hits[:3]:
            assert len(hit.pairs) == hit.matched_peaks
            assert sum(pair.share for pair in hit.pairs) == pytest.approx(hit.score, abs=2e-6)
        total += len(hits)
    assert total


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_pruning_filters_batches_and_threads_lose_nothing(
    tmp_path, small_blocks, kernel, monkeypatch, score, mode
):
    monkeypatch.setattr(engine, "_THREAD_BLOCKS", 2)
    monkeypatch.setattr(engine, "_RANGE_BLOCKS", 3)
    monkeypatch.setattr(engine, "_HEAP_HITS", 20)
    random = np.random.default_rng(len(score + mode))
    library = random_spectra(random, 400) * 2
    index = opened(tmp_path, library, clean=score == "entropy")
    queries = random_spectra(random, 10) + library[:10]
    for tolerance, top, least, matches, polarity in [
        ("0.02Da", 1, 0, 1, None), ("0.5Da", 10, 0, 1, None), ("20ppm", 7, 0.3, 1, "positive"),
        ("1Da", 5, 0, 3, "negative"), ("0.1Da", 60, 0.1, 2, None),
    ]:  # fmt: skip
        base = {"score": score, "mode": mode, "tolerance": tolerance}
        filters = {"top": top, "min_score": least, "min_matches": matches, "polarity": polarity}
        for query, batched in zip(
            queries, index.search_many(queries, **base, **filters), strict=True
        ):
            expected = [
                hit
                for hit in index.search(query, top=0, **base)
                if hit.score >= least and hit.matched_peaks >= matches
                and polarity in (None, library[hit.sid].polarity)
            ]  # fmt: skip
            assert index.search(query, **base, **filters) == batched == expected[:top]


@pytest.mark.parametrize("mode", ["open", "neutral-loss", "hybrid"])
@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_leaving_out_light_common_peaks_loses_no_hit(tmp_path, small_blocks, score, mode):
    """Spectra share their peaks, so the hits are good and lists are long. Top 0 prunes nothing."""
    random = np.random.default_rng(len(score + mode))

    def variant(spread):
        heights = (
            2.0 ** -np.arange(14) * random.lognormal(0, spread, 14) * (random.random(14) < 0.8)
        )
        return mmindex.Spectrum(50 + 14 * np.arange(14), heights, random.choice([400, 414]))

    index = opened(tmp_path, [variant(random.uniform(0, 3)) for _ in range(1500)], clean=False)
    for query in (variant(2) for _ in range(25)):
        every = index.search(query, score, mode, 0)
        for top in (1, 10, 100):
            assert index.search(query, score, mode, top) == every[:top]
        least = every[300].score
        assert index.search(query, score, mode, 0, min_score=least) == [
            h for h in every if h.score >= least
        ]


@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_scaled_copies_tie_at_one_in_order_of_sid(tmp_path, score):
    copies = [
        mmindex.Spectrum([50, 60, 70], np.array([3, 7, 11]) * k, 99)
        for k in (7, 1, 1000, 3, 2.0**100)
    ]
    assert keys(opened(tmp_path, copies).search(copies[3], score)) == [(k, 1, 3) for k in range(5)]


def test_a_crowd_of_competing_peaks_saturates_its_bound_and_still_wins(tmp_path, kernel):
    crowd = mmindex.Spectrum(np.linspace(100, 100.5, 200), np.ones(200))
    index = opened(tmp_path, [mmindex.Spectrum([100], [1]), crowd], clean=False)
    assert keys(index.search(crowd, top=1, tolerance="1Da")) == [(1, 1, 200)]


@pytest.mark.parametrize("reconstruct_only", [True, False])
def test_shared_peaks(tmp_path, small_blocks, reconstruct_only):
    database = random_database(np.random.default_rng(0), 400, 10, 400)
    index = mmindex.open(quantised_index(tmp_path, database, reconstruct_only=reconstruct_only))
    steps = [390, 25, 30, 100, 210]
    counts = [sum(any(mz // 20 == q // 20 for mz, _ in peaks) for q in steps) for peaks in database]
    expected = sorted(((s, n, n) for s, n in enumerate(counts) if n), key=lambda k: (-k[1], k[0]))
    query = quantised_query(tmp_path, steps)
    assert keys(index.search(query, "shared-peaks", top=0)) == expected
    hits = index.search(query, "shared-peaks", top=30, min_score=2.5)
    assert keys(hits) == [key for key in expected if key[1] >= 3][:30]
    assert [len(hit.pairs) for hit in hits] == [hit.score for hit in hits]


def test_each_cleaning_step_has_its_switch(tmp_path):
    spectrum = mmindex.Spectrum([50, 50.03, 60, 99], [300, 100, 2, 50], 100)

    def cleaned(**options):
        with opened(tmp_path, spectrum, **options) as index:
            (hit,) = index.search(spectrum, tolerance="1ppm")
        assert len(hit.spectrum) == 4
        return [round(pair.mz, 4) for pair in hit.pairs]

    assert cleaned() == [50.0075]
    assert cleaned(precursor_margin=None) == [50.0075, 99]
    assert cleaned(merge_width=None) == [50, 50.03]
    assert cleaned(noise_floor=None) == [50.0075, 60]
    assert cleaned(clean=False) == [50, 50.03, 60, 99]


@pytest.mark.parametrize(
    "options",
    [{"score": "dot"}, {"mode": "all"}, {"tolerance": "0.02"}, {"tolerance": "2Da"}, {"top": -1},
     {"score": "shared-peaks", "mode": "hybrid"}, {"score": "modified-cosine", "mode": "identity"}],
)  # fmt: skip
def test_senseless_options_are_refused(example, options):
    with pytest.raises(mmindex.UsageError):
        mmindex.open(example / "db.mmi").search(mmindex.Spectrum([1], [1]), **options)


def test_a_query_that_no_delta_can_fit_is_noted(tmp_path):
    index = opened(tmp_path, [mmindex.Spectrum([50.1], [1], 200)])
    for search in (index.search, index.search_table):
        with pytest.warns(mmindex.DataWarning, match="no hits for 1 spectrum without a precursor"):
            assert not len(search(mmindex.Spectrum([50.1], [1]), precursor_delta="-5:5"))
