import json

import numpy as np
import pytest

from mmindex.query import text
from mmindex.query.candidates import Candidates

pytestmark = pytest.mark.kernel


def of_every_length(random, dtype, count):
    most = int(np.iinfo(dtype).max)
    edges = [most, *(10**power + step for power in range(20) for step in (-1, 0, 1))]
    anywhere = random.integers(0, most, count, dtype) >> random.integers(0, 8, count, dtype) * 4
    pool = np.append(np.array([edge for edge in edges if edge <= most], dtype), anywhere)
    return random.permutation(pool)


def check(found, query):
    expected = json.dumps(found.to_list(), separators=(",", ":"))
    assert text.as_json(found).tobytes().decode() == f",{expected[1:-1]}"
    rows = [f"{query}\t{sid}\t{m}\t{i}\n" for sid, *peaks in found for m, i in zip(*peaks)]
    assert text.as_rows(found, query, b"\t").tobytes().decode() == "".join(rows)


@pytest.mark.parametrize("sid_type", [np.uint8, np.uint16, np.uint32, np.uint64])
@pytest.mark.parametrize("mz_type", [np.uint8, np.uint16, np.uint32])
def test_numbers_of_every_length_are_spelt_as_python_does(sid_type, mz_type):
    random = np.random.default_rng(0)
    sids = np.unique(of_every_length(random, sid_type, 500))
    offsets = np.append(0, np.cumsum(random.integers(1, 5, len(sids)))).astype(np.uint32)
    mz = np.resize(of_every_length(random, mz_type, 100), offsets[-1])
    intensity = np.resize(random.permutation(256).astype(np.uint8), offsets[-1])
    for query in (0, 99_999_999, 10**8, 2**63):
        check(Candidates(sids, offsets, mz, intensity), query)


@pytest.mark.parametrize("peaks", [1, 2, 1000])
@pytest.mark.parametrize("sid", [0, 2**64 - 1])
def test_the_longest_text_stays_within_its_room(monkeypatch, sid, peaks):
    guards = []

    def guarded(size):
        memory = np.full(size + 64, 255, np.uint8)
        guards.append(memory[size:])
        return memory[:size]

    monkeypatch.setattr(text, "allocate", guarded)
    columns = np.full(peaks, 7, np.uint16), np.full(peaks, 255, np.uint8)
    check(Candidates(np.array([sid], np.uint64), np.array([0, peaks], np.uint32), *columns), 0)
    assert [guard.min() for guard in guards] == [255, 255]
