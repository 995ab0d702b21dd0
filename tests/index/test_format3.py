"""Cleaned spectra in order of precursor: upgrading to that, reading it from disk, and damage."""

import contextlib
import tracemalloc

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.index.mapped import MappedIndex
from mmindex.search import scan
from mmindex.system import paging

from release.freeze import INDEXES, SINCE_FORMAT_2
from release.test_format1 import assert_answers
from release.test_format2 import thawed
from support import everything, generated_mgf, write

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")]
MODES = ("open", "identity", "neutral-loss", "hybrid")


@pytest.mark.parametrize("name", [*INDEXES, *SINCE_FORMAT_2])
def test_format_2_stays_until_it_is_upgraded(tmp_path, name):
    path, expected = thawed(name, "mmi", tmp_path)
    grown = write(tmp_path / "grown.mmi", path.read_bytes())
    mmindex.add(grown, mmindex.Spectrum([100], [1], 200))
    assert mmindex.open(grown).info()["format_version"] == 2
    assert mmindex.upgrade(path)
    assert mmindex.verify(path) == []
    assert assert_answers(path, expected)["format_version"] == 3
    assert not mmindex.upgrade(path)


@pytest.mark.parametrize("lean", [False, True])
def test_reading_ahead_changes_no_answer(tmp_path, small_blocks, monkeypatch, lean):
    path, queries = tmp_path / "index", generated_mgf(tmp_path / "queries.mgf", 20, 1)
    mmindex.build(
        [generated_mgf(tmp_path / f"{seed}.mgf", 200, seed) for seed in (1, 2)], path, lean=lean
    )
    answers = []
    for is_cold in (False, True):
        monkeypatch.setattr(paging.DiskWatch, "is_cold", is_cold)
        index = mmindex.open(path)
        tables = [
            index.search_table(queries, mode=mode, top=top, precursor_tolerance=5, fields="usi")
            for mode in MODES
            for top in (0, 3)
        ]
        answers.append(
            (
                everything(path, queries),
                [[t[c].tolist() for c in ("sid", "score", "usi")] for t in tables],
            )
        )
    assert answers[0] == answers[1]


def test_identity_search_across_many_marks(tmp_path):
    random = np.random.default_rng(0)
    precursors = [
        *np.repeat([300.0, 300.01, 301.0], 128),
        *random.uniform(299.9, 301.1, 700),
        None,
        None,
    ]
    order = random.permutation(len(precursors))
    library = [
        mmindex.Spectrum([100, 120], [1, random.uniform(1, 9)], precursors[at]) for at in order
    ]
    mmindex.build(library, tmp_path / "index")
    index = mmindex.open(tmp_path / "index")
    for mz in (299.0, 299.99, 300.0, 300.005, 300.02, 300.6, 301.0, 301.1, 302.0):
        query = mmindex.Spectrum([100, 120], [1, 3], mz)
        every = index.search(query, mode="identity", top=0)
        near = [sid for sid, one in enumerate(library) if abs((one.precursor_mz or 0) - mz) <= 0.01]
        assert sorted(hit.sid for hit in every) == near
        assert index.search(query, mode="identity", top=4) == every[:4]


@pytest.mark.parametrize("lean", [False, True])
def test_no_damage_takes_a_kernel_out_of_bounds(tmp_path, kernel, monkeypatch, lean):
    monkeypatch.setattr(scan, "pays", lambda search, queries: True)
    monkeypatch.setattr(paging.DiskWatch, "is_cold", True)
    random, path, refused = np.random.default_rng(0), tmp_path / "index", 0
    library = list(synthetic.compounds(150, random))
    queries = [mmindex.Spectrum(one.mz, one.intensity, one.precursor_mz, 2) for one in library[:3]]
    mmindex.build(library, path, lean=lean)
    mmindex.remove(path, sids=7)
    segment = MappedIndex(str(path)).segments[0]
    for (name, _), (start, length, _) in segment.sections.items():
        for count in (1, 30, 1000) if name.startswith("search.") else ():
            data = np.fromfile(path, np.uint8)
            data[segment.offset + start + random.integers(0, length, count)] = random.integers(
                0, 256, count
            )
            index = mmindex.open(write(tmp_path / f"bad-{start}-{count}", data.tobytes()))
            jobs = [
                *(lambda i, m=m: [h.pairs for h in i.search(queries[0], mode=m, shift_by_charge=True)] for m in MODES),
                lambda i: list(i.search_many(queries, mode="hybrid", shift_by_charge=True)),
                lambda i: list(i.search_many(queries, mode="identity", top=0, precursor_tolerance=99)),
                lambda i: i.search(queries[0], "shared-peaks", "identity"),
                lambda i: i.find(losses=18.01, min_intensity=5),
                list,
            ]  # fmt: skip
            for job in jobs:
                refused += 1
                with contextlib.suppress(mmindex.BadIndexError, mmindex.InputError):
                    job(index)
                    refused -= 1
            del index
    assert refused


def test_annotate_holds_the_hits_of_only_a_few_queries(tmp_path):
    random, mz = np.random.default_rng(0), np.arange(60, 200, 17.3)
    library = [
        mmindex.Spectrum(
            mz, random.uniform(8, 12, len(mz)), 445.12, metadata={"name": f"compound {n % 50}"}
        )
        for n in range(4000)
    ]
    mmindex.build(library, tmp_path / "index")
    tracemalloc.start()
    try:
        found = mmindex.open(tmp_path / "index", threads=1).annotate(library[:400])
        highest = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found["score"].min() > 0.99
    assert highest < 40e6  # the 1.6 million hits alone have 51 MB
