"""Indexes as release 1.0 wrote them. Every later version must pass: never make these files again."""

import gzip
import json
from pathlib import Path

import pytest

import mmindex

from release.freeze import INDEXES, answers
from support import write

FROZEN = Path(__file__).with_name("format1")
QUERIES = list(mmindex.read(FROZEN / "queries.mgf"))


@pytest.fixture(params=INDEXES)
def frozen(request, tmp_path):
    index, expected = (
        gzip.decompress((FROZEN / f"{request.param}.{end}.gz").read_bytes())
        for end in ("mmi", "json")
    )
    return write(tmp_path / "index.mmi", index), json.loads(expected)


def assert_answers(path, expected):
    found = answers(path, QUERIES)
    assert found["candidates"] == expected["candidates"]
    assert len(found["spectra"]) == len(expected["spectra"])
    assert all(
        old.items() <= new.items() for old, new in zip(expected["spectra"], found["spectra"])
    )
    for new, old in zip(found["hits"], expected["hits"], strict=True):
        assert old
        assert new == [pytest.approx(hit, abs=2e-6) for hit in old]
    return found["info"]


def test_it_opens_whole_and_answers_as_it_did(frozen, kernel):
    path, expected = frozen
    assert mmindex.verify(path) == []
    assert expected["info"].items() <= assert_answers(path, expected).items()


def test_it_can_be_compacted_and_grown(frozen):
    path, expected = frozen
    mmindex.compact(path)
    assert_answers(path, expected)
    mmindex.add(path, QUERIES)
    assert mmindex.verify(path) == []
    with mmindex.open(path) as index:
        assert len(index) == expected["info"]["spectra"] + 2
        assert index.search(QUERIES[1], "shared-peaks", top=1)[0].sid == len(index) - 1
