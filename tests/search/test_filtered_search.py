"""A search with a filter equals a search of an index that has only what the filter selects."""

import pickle

import numpy as np
import pytest

import mmindex
from mmindex import synthetic

from support import cli, refusal

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
FILTER = ["name~1", "precursor_mz>250"]


@pytest.fixture
def indexes(tmp_path, monkeypatch):
    """An index of two segments with some spectra removed, the plain one, and the queries."""
    monkeypatch.setattr("mmindex.index.layout.BLOCK_SPECTRA", 128)
    mmindex.build(synthetic.compounds(600, np.random.default_rng(0)), tmp_path / "source")
    spectra = list(mmindex.open(tmp_path / "source"))
    mmindex.build(spectra[:400], tmp_path / "whole")
    mmindex.add(tmp_path / "whole", spectra[400:])
    mmindex.remove(tmp_path / "whole", sids=range(100, 130))
    kept = [
        one
        for sid, one in enumerate(spectra)
        if "1" in one.field("name") and one.precursor_mz > 250 and not 100 <= sid < 130
    ]
    assert 20 < len(kept) < 300
    mmindex.build(kept, tmp_path / "plain")
    return mmindex.open(tmp_path / "whole"), mmindex.open(tmp_path / "plain"), spectra[::3]


@pytest.mark.kernel
@pytest.mark.parametrize(
    "asked",
    [
        {"top": 3},
        {"top": 0, "min_score": 0.05},
        {"top": 2, "mode": "hybrid"},
        {"top": 2, "mode": "identity", "precursor_tolerance": "20Da"},
        {"top": 2, "score": "cosine"},
        {"top": 2, "score": "shared-peaks"},
    ],
)
def test_the_filter_comes_before_the_cut(indexes, asked):
    whole, plain, queries = indexes
    found, expected = (
        whole.search_table(queries, filter=FILTER, **asked),
        plain.search_table(queries, **asked),
    )
    assert len(expected) > 20
    for column in ("query", "name", "score"):
        assert found[column].tolist() == expected[column].tolist()
    alone = whole.search(queries[5], filter=FILTER, **asked)
    assert [hit.score for hit in alone] == [hit.score for hit in plain.search(queries[5], **asked)]


def test_a_filter_leaves_the_open_index_whole(indexes):
    whole, _, queries = indexes
    before = whole.search_table(queries)["sid"].tolist()
    found = pickle.loads(pickle.dumps(whole.search_table(queries, filter=FILTER)))
    assert all("1" in name for name in found["name"])
    none = whole.search_table(queries, filter="name=nothing")
    assert not len(none)
    assert "no spectrum fits --filter" in none.notes[0]
    assert whole.search_table(queries)["sid"].tolist() == before
    assert len(whole) == 570


def test_the_flag(indexes, tmp_path):
    whole, _, _ = indexes
    whole.export(query := tmp_path / "q.mgf", sids=[7])
    lines = cli("search", whole.path, query, "--filter", "sid=7|8").stdout.splitlines()
    assert {line.split("\t")[3] for line in lines[1:]} in ({"7"}, {"7", "8"})
    assert "colour" in refusal("search", whole.path, query, "--filter", "colour=red", status=2)
