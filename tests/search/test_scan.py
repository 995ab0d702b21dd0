"""One pass for many queries, and the shifts that no table leads to, against one query at a time."""

import math

import numpy as np
import pytest
from search.test_exact import keys, opened, plain_weights, random_spectra

import mmindex
from mmindex.index import layout
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.networks import joining
from mmindex.search import scan
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import batch_of
from mmindex.spectra.tolerance import tolerance_of

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")]
RESIDUES = np.array([57.02146, 71.03711, 87.03203, 113.08406, 128.05858])


@pytest.fixture
def scans(monkeypatch):
    """Every batch is scanned if it can be. The list gets the size of each scan that finished."""
    sizes, real = [], scan.scan

    def counted(search, queries, *rest):
        found = real(search, queries, *rest)
        sizes.append(len(queries))
        return found

    monkeypatch.setattr(scan, "pays", lambda search, queries: True)
    monkeypatch.setattr(scan, "scan", counted)
    monkeypatch.setattr(scan, "_WINDOW_BLOCKS", 2)
    return sizes


def peptides(random, count):
    """Ladders of few residues at several charges, most with the same reporter ions."""
    spectra = []
    for _ in range(count):
        ladder = 147.1128 + np.cumsum(random.choice(RESIDUES, random.integers(4, 12)))
        charge = int(random.integers(1, 5))
        precursor = (ladder[-1] + 100 + (charge - 1) * 1.00728) / charge
        mz = np.append(ladder, [126.128, 127.131, 128.134][: random.integers(4)])
        heights = random.lognormal(0, random.uniform(0.1, 2), len(mz))
        spectra.append(
            mmindex.Spectrum(mz + random.normal(0, 0.006, len(mz)), heights, precursor, charge)
        )
    return spectra


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("mode", ["open", "neutral-loss", "hybrid"])
@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_a_scan_finds_what_the_tables_find(
    tmp_path, small_blocks, kernel, scans, monkeypatch, score, mode, version
):
    random = np.random.default_rng(len(score + mode))
    library = (random_spectra(random, 120) + peptides(random, 120)) * 2
    real = layout.IndexSettings.of
    with monkeypatch.context() as patch:
        patch.setattr(
            layout.IndexSettings, "of", lambda *given: real(*given)._replace(version=version)
        )
        opened(tmp_path, library, clean=score == "entropy")
    mmindex.remove(tmp_path / "library.mmi", sids=range(0, 480, 7))
    index = mmindex.open(tmp_path / "library.mmi", threads=3)
    assert index.info()["format_version"] == version
    queries = random_spectra(random, 20) + peptides(random, 40) + library[115:125]
    for options in (
        {"top": 1, "shift_by_charge": True},
        {"top": 10, "tolerance": "0.5Da", "min_matches": 3},
        {"top": 7, "tolerance": "20ppm", "min_score": 0.3, "polarity": "positive"},
        {"top": 900, "tolerance": "1ppm"},
        {"top": 0, "min_score": 0.4, "shift_by_charge": True, "precursor_delta": "-150:90"},
    ):
        found = index.search_many(queries, score, mode, **options)
        assert [*map(keys, found)] == [
            keys(index.search(one, score, mode, **options)) for one in queries
        ]
    assert scans == [len(queries)] * 5


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_groups_threads_and_files_change_nothing(tmp_path, small_blocks, scans, threads):
    random = np.random.default_rng(0)
    opened(tmp_path, peptides(random, 400))
    index, queries = mmindex.open(tmp_path / "library.mmi", threads=threads), peptides(random, 600)
    for number, one in enumerate(queries):
        one.source = f"file {number // 70}"
    table = index.search_table(queries, top=3)
    assert [*map(keys, table.by_query())] == [keys(index.search(one, top=3)) for one in queries]
    assert table["query_source"].tolist() == [hit.query.source for hit in table]
    assert scans == [600]


def test_long_spectra_and_saturated_sums(tmp_path, kernel, scans):
    random = np.random.default_rng(0)
    crowds = [
        mmindex.Spectrum(random.uniform(100, 400, size), random.random(size), 500)
        for size in (1, 3000, 1024, 5)
    ]
    index = opened(tmp_path, crowds, clean=False)
    for score in ("entropy", "cosine"):
        options = {"score": score, "top": 2, "tolerance": "1Da"}
        assert list(index.search_many(crowds, **options)) == [
            index.search(one, **options) for one in crowds
        ]


def test_too_many_hits_are_left_to_the_tables(tmp_path, scans, monkeypatch):
    monkeypatch.setattr(scan, "_FIRST_ROOM", 4)
    same = [mmindex.Spectrum([100, 200], [1, 2], 300)] * 40
    index = opened(tmp_path, same)
    for most, finished in ((1 << 20, [40]), (100, [])):
        monkeypatch.setattr(scan, "MOST_HITS", most)
        scans.clear()
        assert [*map(len, index.search_many(same, top=0, min_score=0.5))] == [40] * 40
        assert scans == finished


def plain_hybrid(query, one, tolerance):
    """Entropy similarity, with the unshifted pairs first and then both shifts together."""
    shift, pairs = query.precursor_mz - one.precursor_mz, []
    shifts = [0, shift, shift * query.charge] if query.charge > 1 else [0, shift]
    for i, (x, a) in enumerate(plain_weights(query, "entropy")):
        for j, (y, b) in enumerate(plain_weights(one, "entropy")):
            share = ((a + b) * math.log2(a + b) - a * math.log2(a) - b * math.log2(b)) / 2
            pairs += [
                (turn > 0, -share, i, j)
                for turn, own in enumerate(shifts)
                if abs(y + own - x) <= tolerance.at(x)
            ]
    total, used = 0, set()
    for _, share, i, j in sorted(pairs):
        if ("query", i) not in used and j not in used:
            used |= {("query", i), j}
            total -= share
    return total


@pytest.mark.parametrize("tolerance", ["10ppm", "0.02Da", "1Da"])
def test_shifts_by_charge_equal_a_plain_scorer(tmp_path, small_blocks, kernel, tolerance):
    random = np.random.default_rng(len(tolerance))
    library = [*peptides(random, 150), mmindex.Spectrum([30_000, 40_147.1], [1, 2], 20_300, 2)]
    index = opened(tmp_path, library, clean=False)
    for query in [*peptides(random, 6), mmindex.Spectrum([30_010, 40_167.1], [1, 2], 20_310, 2)]:
        scores = [plain_hybrid(query, one, tolerance_of(tolerance)) for one in library]
        options = {"mode": "hybrid", "shift_by_charge": True, "tolerance": tolerance}
        every = index.search(query, top=0, **options)
        assert {hit.sid: hit.score for hit in every} == pytest.approx(
            {sid: score for sid, score in enumerate(scores) if score}, abs=2e-6
        )
        assert index.search(query, top=5, **options) == every[:5]


@pytest.mark.parametrize("score", ["entropy", "cosine"])
def test_no_bound_is_too_low_for_a_perfect_match(tmp_path, kernel, scans, score):
    """There the bounds have no slack, so any rounding in the wrong direction loses the hit."""
    random = np.random.default_rng(0)
    sizes = random.integers(1, 8, 2000)
    library = [
        mmindex.Spectrum(random.uniform(50, 900, n), random.lognormal(0, 1.5, n)) for n in sizes
    ]
    found = opened(tmp_path, library).search_many(library, score, top=0, min_score=0.999999)
    assert all(sid in [hit.sid for hit in hits] for sid, hits in enumerate(found))
    assert scans


@pytest.mark.parametrize("options", [{}, {"score": "entropy", "mode": "open"}, {"max_delta": 60}])
def test_a_network_by_scan_has_the_same_edges(monkeypatch, kernel, options):
    monkeypatch.setattr(joining, "BLOCK_SPECTRA", 300)
    random = np.random.default_rng(0)
    spectra, edges = peptides(random, 700) + random_spectra(random, 30), []
    for pays in (False, True):
        monkeypatch.setattr(scan, "pays", lambda search, queries, pays=pays: pays)
        edges.append(
            list(mmindex.network(spectra, min_matches=3, top=0, max_component=0, **options))
        )
    assert edges[0] == edges[1] != []


@pytest.mark.parametrize("shift_by_charge", [False, True])
def test_the_bucket_of_negative_losses_does_not_count_against_a_scan(tmp_path, shift_by_charge):
    """In format 2 a peptide meets all those postings, of which a scan would meet almost none."""
    random = np.random.default_rng(0)
    spectra = [
        mmindex.Spectrum(random.uniform(200, 1200, 40), np.ones(40), random.uniform(600, 650), 2)
        for _ in range(4000)
    ]
    settings = layout.IndexSettings.of(IndexOptions())._replace(version=2)
    with temporary_index([batch_of(spectra)], settings, 1) as index:
        options = SearchOptions(mode="hybrid", shift_by_charge=shift_by_charge)
        search = Search(Snapshot(index), options)
        assert scan.pays(search, scan.Cleaned.of(search, batch_of(spectra[:100])))
