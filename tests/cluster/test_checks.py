import pytest

import mmindex
from mmindex.annotation.checks import job
from mmindex.annotation.checks.options import ChemistryOptions
from mmindex.api.checking import check_chemistry


@pytest.mark.filterwarnings("ignore::mmindex.DataWarning")
def test_a_cluster_finds_the_same_problems(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_TASK_SPECTRA", 7)
    said = {"name": "caffeine", "formula": "C8H10N4O2", "adduct": "[M+H]+"}
    spectra = [
        mmindex.Spectrum([50 + n % 25, 110], [1, 2], 195.0877 + 70 * (n % 2), metadata=said)
        for n in range(30)
    ]
    mmindex.build(spectra, path := tmp_path / "library.mmi")
    here = check_chemistry(path, ChemistryOptions())
    there = check_chemistry(path, ChemistryOptions(scheduler=cluster.address))
    assert there.counts == {"precursor": 15, "repeated_spectrum": 5}
    assert (list(there), there.notes) == (list(here), here.notes)
