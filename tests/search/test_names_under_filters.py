"""A hit's source and USI are the same, whichever other files a filter leaves out."""

import pytest

import mmindex
from mmindex.api.index import snapshot_of

from support import write


def run(path, precursor):
    path.parent.mkdir(exist_ok=True)
    return write(path, b"BEGIN IONS\nPEPMASS=%d\nSCANS=7\n50.1 1\nEND IONS\n" % precursor)


@pytest.mark.parametrize("second", ["serum/rep1.mgf", "liver/rep1.mgf"])
def test_namesakes_stay_apart(tmp_path, second):
    path = tmp_path / "runs.mmi"
    mmindex.build(run(tmp_path / "liver/rep1.mgf", 200), path)
    mmindex.add(path, run(tmp_path / second, 300))

    def first_names(**options):
        hits = mmindex.open(path).search_table(
            mmindex.Spectrum([50.1], [1]), fields="usi", **options
        )
        return hits["source"][0], hits["usi"][0]

    assert first_names(filter="precursor_mz=200") == first_names()
    on_a_worker = snapshot_of(mmindex.open(path)).index.part(0, 1)
    assert [one.origin.name for one in on_a_worker.sources()] == [first_names()[0]]
