import gc
import io
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mmindex
from mmindex.native import usable_kernels
from mmindex.query import output, reconstruct

from support import plain_reconstruction, quantised_index, quantised_query, random_database

pytestmark = pytest.mark.kernel


@pytest.fixture(autouse=True)
def small_shares(monkeypatch):
    monkeypatch.setattr(reconstruct, "_THREAD_POSTINGS", 8)
    monkeypatch.setattr(output, "_PIECE_POSTINGS", 200)


def printed(index, folder, **options):
    out = io.BytesIO()
    index.write_query(folder / "query.txt", out, mz_units="quantised", **options)
    return out.getvalue().decode()


def check(folder, database, query, width=20, buckets=2000):
    path = quantised_index(folder, database, bucket_width=width, buckets=buckets)
    expected = plain_reconstruction(database, query, width, buckets)
    spectrum = quantised_query(folder, query)
    for threads in (1, 3):
        with mmindex.open(path, threads=threads) as index:
            assert index.query(spectrum).to_list() == expected
            assert printed(index, folder) == json.dumps(expected, separators=(",", ":")) + "\n"
    return expected


@pytest.mark.parametrize("seed", range(12))
def test_random_databases_across_blocks_and_segments(tmp_path, kernel, small_blocks, seed):
    random = np.random.default_rng(seed)
    width, buckets = [(20, 2000), (1, 200), (7, 30), (4099, 4000)][seed % 4]
    highest = min(width * buckets * 9 // 8, 1 << 24)
    database = random_database(random, random.integers(200, 700), 30, highest)
    query = random.integers(0, highest, random.integers(20, 200)).tolist()
    assert check(tmp_path, database, query, width, buckets)


@pytest.mark.parametrize("seed", range(3))
def test_dense_and_sparse_tiles(tmp_path, kernel, seed):
    random = np.random.default_rng(seed)
    database = random_database(random, 7000, 6, [100, 2000, 40000][seed])
    assert check(tmp_path, database, random.integers(0, [100, 2000, 40000][seed], 12).tolist())


@pytest.mark.filterwarnings("ignore:.*the query has no peaks")
@pytest.mark.parametrize(
    ("database", "query"),
    [
        ([], [100]),
        ([[], [], []], [100]),
        ([[(100, 1)]], []),
        ([[], [(100, 9), (101, 3), (119, 5)], []], [110, 100, 110]),
        ([[(39999, 1), (40000, 2)]], [39999, 40000, 10**12]),
        ([[(100, 1)], [(100, k % 256) for k in range(300)], [(100, 2)]], [100]),
        ([[(100, 1)], [(100, 255 - k % 256) for k in range(66000)], [(100, 2)]], [100]),
        ([[(100, k) for k in range(256)]], [100] * 260),
    ],
    ids=["none", "empty", "no query", "repeats", "last bucket", "300", "66000", "66560 by repeats"],
)
def test_edges(tmp_path, kernel, database, query):
    check(tmp_path, database, query)


def test_sids_on_both_sides_of_real_blocks_and_segments(tmp_path, kernel):
    sids = [0, 2047, 2048, 65535, 65536, 999999, 1000000, (1 << 20) - 1, 1 << 20]
    database = [[]] * (sids[-1] + 1)
    for sid in sids:
        database[sid] = [(500, sid % 251)]
    assert [int(*found) for found in check(tmp_path, database, [500])] == sids
    assert mmindex.open(tmp_path / "db.mmi").info()["segments"] == 2


def test_results_too_large_for_one_call_are_joined(tmp_path, small_blocks, monkeypatch):
    monkeypatch.setattr(reconstruct, "_CALL_LIMIT", 400)
    assert check(tmp_path, random_database(np.random.default_rng(0), 900, 9, 100), [5, 45, 70])


@pytest.fixture
def large(tmp_path):
    database = random_database(np.random.default_rng(1), 20000, 8, 200)
    return database, quantised_index(tmp_path, database)


def test_min_matches_and_tsv(tmp_path, large):
    database, path = large
    spectrum = quantised_query(tmp_path, [150, 10, 30])
    everything = plain_reconstruction(database, [150, 10, 30])
    expected = [one for one in everything if len(*one.values()) >= 3]
    rows = [f"0\t{sid}\t{m}\t{i}" for one in expected for sid in one for m, i in one[sid]]
    with mmindex.open(path) as index:
        assert index.query(spectrum, min_matches=3).to_list() == expected
        assert len(index.query(spectrum, min_matches=10**30)) == 0
        tsv = printed(index, tmp_path, format="tsv", min_matches=3)
    assert tsv.splitlines() == ["query\tsid\tmz\tintensity", *rows]


def test_a_view_of_a_result_outlives_later_calls_and_close(tmp_path, large):
    with mmindex.open(large[1]) as index:
        view = index.query(quantised_query(tmp_path, [10, 30, 50])).mz[5:]
        copy = view.copy()
        gc.collect()
        for _ in range(4):
            index.query(quantised_query(tmp_path, [70, 90, 110]))
    assert np.array_equal(view, copy)
    with pytest.raises(mmindex.Error, match="closed"):
        index.query(mmindex.Spectrum([1], [1]))


def test_one_index_serves_many_threads(tmp_path, large):
    queries = [quantised_query(tmp_path, [20 * k, 20 * k + 25]) for k in range(8)] * 3
    with mmindex.open(large[1], threads=2) as index, ThreadPoolExecutor(4) as pool:
        alone = [index.query(query).intensity.tobytes() for query in queries]
        assert [found.intensity.tobytes() for found in pool.map(index.query, queries)] == alone
        assert [found.intensity.tobytes() for found in index.query_many(queries)] == alone


def test_arrays_are_as_narrow_as_the_index_allows(tmp_path, large):
    found = mmindex.open(large[1]).query(quantised_query(tmp_path, [10]))
    types = [array.dtype for array in (found.sids, found.offsets, found.mz, found.intensity)]
    assert types == [np.uint16, np.uint32, np.uint16, np.uint8]


def test_an_unknown_kernel_is_refused(example, monkeypatch):
    monkeypatch.setenv("MMINDEX_KERNEL", "neon")
    with pytest.raises(mmindex.UsageError, match="scalar"):
        mmindex.open(example / "db.mmi").query(mmindex.Spectrum([1], [1]))


@pytest.mark.kernel
@pytest.mark.parametrize("kernel", usable_kernels())
@pytest.mark.parametrize("threads", [1, 3])
def test_min_matches_in_the_kernel(tmp_path, monkeypatch, kernel, threads):
    monkeypatch.setenv("MMINDEX_KERNEL", kernel)
    monkeypatch.setattr("mmindex.index.layout.BLOCK_SPECTRA", 2500)
    monkeypatch.setattr("mmindex.query.reconstruct._THREAD_POSTINGS", 100)
    path = quantised_index(tmp_path, random_database(np.random.default_rng(3), 9000, 12, 800))
    query = quantised_query(tmp_path, [*range(0, 800, 70), 70])
    with mmindex.open(path, threads=threads) as index:
        for least in (2, 3, 5, 8, 50):
            expected = index.query(query).with_matches(least).to_list()
            assert index.query(query, min_matches=least).to_list() == expected
