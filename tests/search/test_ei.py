"""`annotate` for GC-EI spectra, against a plain cosine of generated spectra."""

import pickle

import numpy as np
import pytest

import mmindex

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")
EI = "Instrument_type: GC-EI-Q\n"


def generated(count, seed):
    random = np.random.default_rng(seed)
    return random.integers(50, 1000, (count, 120)) * (random.random((count, 120)) < 0.3)


def msp(path, heights, fields=lambda _: EI, defect=0.0):
    entries = []
    for number, row in enumerate(heights):
        peaks = "".join(f"{40 + at + defect:.4f} {row[at]}\n" for at in np.flatnonzero(row))
        head = f"Name: c{number // 12}\n{fields(number)}Num Peaks: {np.count_nonzero(row)}\n"
        entries.append(head + peaks)
    path.write_text("\n".join(entries))
    return path


def opened(path, **options):
    mmindex.build(path, path.with_suffix(".mmi"), **options)
    return mmindex.open(path.with_suffix(".mmi"))


def weights(heights):
    weighted = heights**0.53 * np.arange(40, 160) ** 1.3
    return weighted / np.linalg.norm(weighted, axis=1, keepdims=True)


@pytest.mark.parametrize("top", [0, 1, 3])
@pytest.mark.parametrize("mark", ["", EI])
def test_scores_are_those_of_a_plain_cosine(tmp_path, top, mark):
    theirs = generated(10, 1).repeat(12, axis=0) + generated(120, 2) // 20 * 2
    theirs[theirs < 20] = 0
    ours = generated(9, 3)
    index = opened(msp(tmp_path / "l.msp", theirs, lambda _: mark))
    found = index.annotate(msp(tmp_path / "q.msp", ours, lambda _: ""), top=top)
    scores = weights(ours) @ weights(theirs).T
    best = -np.sort(-scores.reshape(9, 10, 12).max(axis=2))
    assert found["score"] == pytest.approx(best[:, : top or 10].ravel(), abs=1e-5)
    leads = -np.diff(best, append=0)
    assert found["lead"] == pytest.approx(leads[:, : top or 10].ravel(), abs=1e-5)
    shared = weights(ours[found["query"]] * (theirs[found["sid"]] > 0))
    reverse = (shared * weights(theirs[found["sid"]])).sum(axis=1)
    assert found["reverse_score"] == pytest.approx(reverse, abs=1e-5)
    assert np.isnan(found["confidence"]).all() and (found["level"] < 0).all()
    copy = pickle.loads(pickle.dumps(found))
    drawn = [sum(pair.share for pair in hit.pairs) for _, _, hit in copy._evidence()]
    assert drawn == pytest.approx(found["score"], abs=1e-5)


@pytest.mark.parametrize(
    ("ours", "theirs", "said"),
    [(0.031, 0, "0.5Da for"), (0.031, 0.033, "0.02Da where"), (0.131, 0.033, "do not agree")],
)
def test_the_tolerance_suits_both_sides(tmp_path, ours, theirs, said):
    index = opened(msp(tmp_path / "l.msp", generated(30, 1), defect=theirs))
    found = index.annotate(queries := msp(tmp_path / "q.msp", generated(30, 1), defect=ours))
    assert found["sid"].tolist() == [*range(30)] and said in found.notes[0]
    assert (index.annotate(queries, tolerance="0.001Da")["sid"] < 0).all()


def test_retention_indices_choose_only_on_one_scale(tmp_path):
    heights = generated(1, 1).repeat(24, axis=0)
    index = opened(msp(tmp_path / "l.msp", heights, lambda n: f"RI: {1000 + n // 12 * 500}\n"))
    given = ["1504", "SemiStdNP=1497/5/20", "450000", "-1", "3000"]
    queries = msp(tmp_path / "q.msp", heights[:5], lambda n: f"Retention_index: {given[n]}\n")
    found = index.annotate(queries, ri_tolerance=10)
    assert list(found["name"]) == ["c1", "c1", "c0", "c0", None]
    assert found["ri_error"] == pytest.approx([4, -3, np.nan, np.nan, np.nan], nan_ok=True)
    assert "--ri-tolerance" in found["reason"][4] and "Fiehn" in " ".join(found.notes)


def test_both_kinds_in_one_file_and_one_library(tmp_path):
    kinds = ["PrecursorMZ: 300\n", EI, EI + "PrecursorMZ: 99\n", "Instrument_type: LC-ESI-QQ\n"]
    path = msp(tmp_path / "l.msp", generated(4, 1), kinds.__getitem__)
    index = opened(path)
    found = index.annotate(path)
    assert found["sid"].tolist() == [0, 1, 2, -1] and found["reason"][3] == "it has no precursor"
    assert "EI candidates for 2 of 4" in found.summary()[-1]
    assert [row["candidate"] for row in found.page().data["rows"]][1:3] == ["c0", "c0"]
    strict = index.annotate(path, min_confidence=0.001)
    assert strict["sid"].tolist() == [0, -1, -1, -1] and "no q-value" in strict["reason"][1]


def test_a_tandem_library_that_lacks_a_precursor_is_not_ei(tmp_path):
    path = msp(tmp_path / "l.msp", generated(4, 1), lambda n: "PrecursorMZ: 300\n" if n else "")
    assert opened(path).annotate(path)["reason"][0] == "it has no precursor"


@pytest.mark.parametrize("lean", [False, True])
def test_build_offers_the_weights_to_search(tmp_path, lean):
    heights = generated(5, 1)
    path = msp(tmp_path / "l.msp", heights)
    index = opened(path, mz_power=1.3, intensity_power=0.53, lean=lean)
    hits = index.search(next(iter(mmindex.read(path))), score="cosine")
    plain = weights(heights) @ weights(heights)[0]
    assert [hit.score for hit in hits] == pytest.approx(sorted(plain)[::-1], abs=1e-5)
    ours, theirs = hits[0].spectrum.intensity, heights[0][heights[0] > 0]
    assert ours / ours.max() == pytest.approx(theirs / theirs.max(), rel=1e-4)
    for at in range(0, 120, 7):
        expected = np.flatnonzero(heights[:, at] >= 0.5005 * heights.max(axis=1))
        found = index.find(fragments=[40 + at], min_intensity=50.05)
        assert found["sid"].tolist() == expected.tolist()
