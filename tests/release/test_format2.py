"""Indexes as release 1.1 wrote them. Every later version must pass: never make these files again."""

import gzip
import json
from pathlib import Path

import pytest

import mmindex

from release.freeze import INDEXES, SINCE_FORMAT_2, peptide_answers
from release.test_format1 import assert_answers
from support import write

FROZEN = Path(__file__).with_name("format2")

pytestmark = pytest.mark.filterwarnings("ignore:.* is lean")


def thawed(name, ending, folder, frozen=FROZEN):
    index, expected = (
        gzip.decompress((frozen / f"{name}.{end}.gz").read_bytes()) for end in (ending, "json")
    )
    return write(folder / f"index.{ending}", index), json.loads(expected)


@pytest.fixture(params=(*INDEXES, *SINCE_FORMAT_2))
def frozen(request, tmp_path):
    return thawed(request.param, "mmi", tmp_path)


def assert_whole(path, expected, version):
    assert mmindex.verify(path) == []
    assert expected["info"]["format_version"] == version
    assert expected["info"].items() <= assert_answers(path, expected).items()


def assert_can_change(path, expected):
    mmindex.compact(path)
    assert_answers(path, expected)
    mmindex.add(path, mmindex.Spectrum([100], [1], source="late"))
    assert mmindex.remove(path, sources="late")["sid"].tolist() == [
        expected["info"]["spectra"] + expected["info"]["removed"]
    ]
    assert mmindex.verify(path) == []
    assert_answers(path, expected)


def assert_peptide_answers(folder, frozen):
    path, expected = thawed("peptides", "mmp", folder, frozen)
    found = peptide_answers(path, frozen / "run.mgf")
    assert mmindex.verify(path) == []
    assert expected["info"].items() <= found["info"].items()
    assert {bool(site) for _, _, site, *_ in expected["matches"]} == {False, True}
    assert found["matches"] == [pytest.approx(match, abs=2e-4) for match in expected["matches"]]


def test_it_opens_whole_and_answers_as_it_did(frozen, kernel):
    assert_whole(*frozen, version=2)


def test_it_can_be_compacted_grown_and_cut(frozen):
    assert_can_change(*frozen)


def test_the_peptide_index_answers_as_it_did(tmp_path, kernel):
    assert_peptide_answers(tmp_path, FROZEN)
