"""The demo's files give the README's jobs something to find."""

import numpy as np
import pytest

import mmindex
from mmindex import synthetic

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    synthetic.write_examples(folder, 200)
    mmindex.build(folder / "library.msp", folder / "library.mmi")
    return folder


def test_the_features_of_the_library_are_named_with_their_areas(demo):
    with mmindex.open(demo / "library.mmi") as library:
        rows = library.annotate(
            demo / "features.mgf", features=demo / "quantification.csv", fdr=0.05
        )
    named = {row.query_id: row.name for row in rows if row.name}
    assert named == {str(n): f"compound {n - 1}" for n in range(1, 21) if n % 4}
    assert (rows["area:soil.mgf"] > 0).all()


def test_the_sample_table_groups_the_runs(demo):
    with mmindex.open(demo / "library.mmi") as library:
        found = library.annotate(
            demo / "runs", compound="compound 1", metadata=demo / "samples.tsv", per="origin"
        )
    assert [(row.group, row.files, row.of_files) for row in found] == [("plant", 2, 2)]


def test_the_proteins_of_the_tmt_run_have_their_ratio(demo):
    matches = mmindex.identify(
        demo / "proteins.fasta", demo / "tmt.mgf", reporters="auto", fdr=0.01
    )
    proteins = matches.proteins()
    assert len(matches) == 150
    ratios = proteins["reporter_131"] / proteins["reporter_126"]
    assert np.median(ratios) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("name", ["annotate", "export", "find", "info"])
def test_a_command_that_is_a_method_says_so(name):
    assert hasattr(mmindex.Index, name)
    with pytest.raises(AttributeError, match=rf"mmindex.open\(INDEX\).{name}\("):
        getattr(mmindex, name)
