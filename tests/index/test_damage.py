import numpy as np
import pytest

import mmindex
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex

from support import quantised_index, quantised_query, random_database, write

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("section", [layout.BUCKET_OFFSETS, layout.BUCKET_SIDS, layout.BLOCKS])
def test_no_content_takes_a_query_out_of_bounds(tmp_path, kernel, section):
    random = np.random.default_rng(0)
    path = quantised_index(tmp_path, random_database(random, 2500, 4, 200), buckets=10)
    query = quantised_query(tmp_path, range(0, 200, 20))
    segment = MappedIndex(str(path)).segments[0]
    start, length, _ = segment.sections[section, 0]
    refused = 0
    for _ in range(40):
        data = np.fromfile(path, np.uint8)
        places = segment.offset + start + random.integers(0, length, random.choice([1, 3, 500]))
        data[places] = random.integers(0, 256, len(places))
        try:
            found = mmindex.open(write(tmp_path / "bad.mmi", data.tobytes())).query(query)
        except mmindex.BadIndexError:
            refused += 1
        else:
            assert found.sids.max() < 2500
            assert found.offsets[-1] == len(found.mz)
    assert refused


def test_an_index_cut_at_any_length_is_refused(example):
    data = (example / "db.mmi").read_bytes()
    for length in [*range(1, 80), *range(80, len(data), 331), len(data) - 1]:
        with pytest.raises(mmindex.BadIndexError, match="cut short"):
            mmindex.open(write(example / "cut.mmi", data[:length]))


@pytest.mark.parametrize(
    ("at", "why"), [(0, "not an mmindex index"), (9, "newer"), (16, "header: the checksum")]
)
def test_the_header_tells_faults_apart(example, at, why):
    data = bytearray((example / "db.mmi").read_bytes())
    data[at] ^= 2
    with pytest.raises(mmindex.BadIndexError, match=why):
        mmindex.open(write(example / "bad.mmi", bytes(data)))
