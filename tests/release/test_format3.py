"""Indexes as release 1.2 wrote them. Every later version must pass: never make these files again."""

from pathlib import Path

import pytest

import mmindex

from release.freeze import INDEXES, SINCE_FORMAT_2, SINCE_FORMAT_3, peptide_answers
from release.test_format1 import assert_answers
from release.test_format2 import thawed

FROZEN = Path(__file__).with_name("format3")

pytestmark = pytest.mark.filterwarnings("ignore:.* is lean")


@pytest.fixture(params=(*INDEXES, *SINCE_FORMAT_2, *SINCE_FORMAT_3))
def frozen(request, tmp_path):
    return thawed(request.param, "mmi", tmp_path, FROZEN)


def test_it_opens_whole_and_answers_as_it_did(frozen, kernel):
    path, expected = frozen
    assert mmindex.verify(path) == []
    assert expected["info"]["format_version"] == 3
    assert expected["info"].items() <= assert_answers(path, expected).items()


def test_it_can_be_compacted_grown_and_cut(frozen):
    path, expected = frozen
    mmindex.compact(path)
    assert_answers(path, expected)
    mmindex.add(path, mmindex.Spectrum([100], [1], source="late"))
    assert mmindex.remove(path, sources="late")["sid"].tolist() == [
        expected["info"]["spectra"] + expected["info"]["removed"]
    ]
    assert mmindex.verify(path) == []
    assert_answers(path, expected)


def test_the_peptide_index_answers_as_it_did(tmp_path, kernel):
    path, expected = thawed("peptides", "mmp", tmp_path, FROZEN)
    found = peptide_answers(path, FROZEN / "run.mgf")
    assert mmindex.verify(path) == []
    assert expected["info"].items() <= found["info"].items()
    assert found["matches"] == [pytest.approx(match, abs=2e-4) for match in expected["matches"]]
