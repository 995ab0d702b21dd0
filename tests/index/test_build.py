import gzip

import numpy as np
import pytest

import mmindex
from mmindex.api.reference import bucket_contents
from mmindex.index.mapped import MappedIndex
from mmindex.query.reconstruct import BucketTable

from support import plain_reconstruction, quantised_index, random_database, shared, write


def test_the_example_has_the_buckets_of_the_task(example):
    assert bucket_contents(BucketTable(MappedIndex(str(example / "db.mmi")))) == {
        260: [(1, 2)], 279: [(0, 2)], 299: [(1, 17)], 300: [(1, 3)], 327: [(1, 7)], 425: [(0, 3)],
        428: [(1, 3)], 542: [(0, 2), (0, 3)], 551: [(0, 29)], 560: [(2, 4)],
        651: [(2, 10), (2, 12)], 652: [(2, 4)], 675: [(2, 6)],
    }  # fmt: skip


@pytest.mark.kernel
def test_the_file_does_not_depend_on_threads(tmp_path, small_blocks):
    database = random_database(np.random.default_rng(0), 900, 90, 50000)
    one, four = (
        quantised_index(tmp_path, database, threads=n, reconstruct_only=False).read_bytes()
        for n in (1, 4)
    )
    assert one == four


def test_files_and_spectra_mix_and_peaks_past_the_end_are_counted(example):
    packed = write(example / "db.gz", gzip.compress((example / "db.mxs").read_bytes()))
    spectrum = mmindex.Spectrum([327.1, 2000, 2500], [1, 2, 4])
    summary = mmindex.build([packed, spectrum, example / "query.txt"], example / "mixed.mmi")
    assert summary[:3] == (5, 28, 12)
    found = mmindex.open(example / "mixed.mmi").query(spectrum)
    assert found.to_list() == [{"1": [[6542, 7]]}, {"3": [[6542, 25]]}]


def test_a_failed_build_leaves_the_old_index_and_nothing_else(example):
    def spectra():
        yield mmindex.Spectrum([1], [1])
        raise KeyboardInterrupt

    before = {path: path.read_bytes() for path in example.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        mmindex.build(spectra(), example / "db.mmi", force=True)
    assert {path: path.read_bytes() for path in example.iterdir()} == before


def test_massbank_builds_whole_and_casmi_queries_it(massbank):
    def quantised(spectrum):
        mz = np.floor(spectrum.mz.astype(float) * 20).astype(int)
        mz += ((mz + 1) / 20).astype(np.float32) <= spectrum.mz
        heights = spectrum.intensity.astype(float)
        return list(
            zip(mz.tolist(), (100 * heights / (heights.max() or 1) + 0.5).astype(int).tolist())
        )

    database = [quantised(one) for one in mmindex.read(shared("data/library/massbank.msp.gz"))]
    queries = list(mmindex.read(shared("data/library/casmi2016.msp.gz")))
    with mmindex.open(massbank) as index:
        assert (len(index), index.info()["peaks"]) == (91437, 2523686)
        assert sum(len(found) > 0 for found in index.query_many(queries)) == 622
        expected = plain_reconstruction(database, [mz for mz, _ in quantised(queries[7])])
        assert index.query(queries[7]).to_list() == expected
