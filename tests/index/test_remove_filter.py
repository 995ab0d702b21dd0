import subprocess
import sys

import pytest

import mmindex
from mmindex import Spectrum


@pytest.fixture
def path(tmp_path):
    spectra = [
        Spectrum([100 + n], [1], 200 + n, metadata={"name": f"Sulfa {n}"}, source=f"{n % 2}.mgf")
        for n in range(6)
    ]
    mmindex.build(spectra, tmp_path / "a.mmi")
    return tmp_path / "a.mmi"


def left(path):
    return [int(one.name[-1]) for one in mmindex.read(path)]


def test_all_filters_must_hold(path):
    gone = mmindex.remove(path, filter=["name~sulfa precursor_mz>201", "precursor_mz<204"])
    assert (gone["sid"].tolist(), left(path)) == ([2, 3], [0, 1, 4, 5])


def test_the_tolerance_applies_to_fragments(path):
    with pytest.raises(mmindex.UsageError, match="no spectrum fits"):
        mmindex.remove(path, filter="fragment=101.3")
    assert mmindex.remove(path, filter="fragment=101.3", tolerance="0.4Da")["sid"].tolist() == [1]


@pytest.mark.parametrize(
    "empty", ["", "  ", [], [""], ["name~sulfa", ""], "name~", 'name~""', "name~a|"]
)
def test_an_empty_filter_removes_nothing(path, empty):
    with pytest.raises(mmindex.UsageError):
        mmindex.remove(path, filter=empty)
    assert len(left(path)) == 6


def test_other_flags_add_to_a_filter(path):
    with pytest.warns(mmindex.DataWarning, match="--filter adds to"):
        mmindex.remove(path, filter="precursor_mz>204", where="name=Sulfa 0")
    assert left(path) == [1, 2, 3, 4]


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_the_command_names_the_sources(path, flags):
    command = [sys.executable, "-m", "mmindex", "remove", path, "--filter", "precursor_mz>202"]
    done = subprocess.run([*command, *flags], capture_output=True, text=True, check=True)
    first, *sources = done.stderr.splitlines()
    assert "3 spectra from" in first
    assert sources == ["  2 spectra of 1.mgf", "  1 spectrum of 0.mgf"]
    assert len(left(path)) == (6 if flags else 3)
