"""Indexes as release 1.2 wrote them. Every later version must pass: never make these files again."""

from pathlib import Path

import pytest

from release.freeze import INDEXES, SINCE_FORMAT_2, SINCE_FORMAT_3
from release.test_format2 import assert_can_change, assert_peptide_answers, assert_whole, thawed

FROZEN = Path(__file__).with_name("format3")

pytestmark = pytest.mark.filterwarnings("ignore:.* is lean")


@pytest.fixture(params=(*INDEXES, *SINCE_FORMAT_2, *SINCE_FORMAT_3))
def frozen(request, tmp_path):
    return thawed(request.param, "mmi", tmp_path, FROZEN)


def test_it_opens_whole_and_answers_as_it_did(frozen, kernel):
    assert_whole(*frozen, version=3)


def test_it_can_be_compacted_grown_and_cut(frozen):
    assert_can_change(*frozen)


def test_the_peptide_index_answers_as_it_did(tmp_path, kernel):
    assert_peptide_answers(tmp_path, FROZEN)
