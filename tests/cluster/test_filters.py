import numpy as np
import pytest

import mmindex
from mmindex import synthetic


@pytest.mark.filterwarnings("ignore::mmindex.DataWarning")
def test_a_cluster_filters_as_one_machine_does(cluster, tmp_path):
    path = tmp_path / "library.mmi"
    mmindex.build(synthetic.compounds(200, np.random.default_rng(0)), path)
    spectra = list(mmindex.open(path))
    marked = [
        mmindex.Spectrum(one.mz, one.intensity, one.precursor_mz, metadata={"lab": "ours"})
        for one in spectra[:50]
    ]
    mmindex.add(path, marked)  # only the second segment has the field
    jobs = (
        lambda index: index.search_table(spectra[:20], filter="lab=ours", top=2),
        lambda index: index.find(filter="lab!=ours precursor_mz>300"),
        lambda index: index.annotate(spectra[:20], filter="lab=ours", per="source", fdr=1),
    )
    with mmindex.open(path) as here, mmindex.open(path, scheduler=cluster.address) as there:
        for job in jobs:
            assert list(job(there)) == list(job(here)) != []
        with pytest.raises(mmindex.UsageError, match="colour"):
            there.search_table(spectra[:1], filter="colour=red", score="shared-peaks")
