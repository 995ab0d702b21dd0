"""Whatever is passed for an option of a public function works, or raises mmindex.Error."""

import contextlib
import inspect
import io
import pathlib
import shutil
import traceback
import warnings
from collections.abc import Iterator

import numpy as np
import pytest

import mmindex
from mmindex.api.options import BuildOptions, RemoveOptions
from mmindex.search.options import SearchOptions

from support import write

MGF = "BEGIN IONS\nTITLE=a\nPEPMASS=400.2\nCHARGE=1+\n100.1 5\n150.2 9\n200.3 7\nEND IONS\n"
VALUES = [
    *(None, True, -1, 2.5, 10**30, float("nan"), float("inf"), 1j, "", "?", b"x", object(), print),
    *([], [1, 2], ["a"], [None], [[1]], (2.5,), {1}, {"a": 1}, {1: []}, pathlib.Path("absent")),
    *(np.int64(2), np.float32(0.5), np.True_, np.str_("?"), np.array(2), np.array([1, 2])),
    *(np.array([]), np.ones((2, 2))),
]
PUBLIC = {
    name: function
    for owner, names in ((mmindex, mmindex.__all__), (mmindex.Index, dir(mmindex.Index)))
    for name in names
    if hasattr(function := getattr(owner, name), "options")
}


@pytest.fixture
def index(tmp_path, example, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.mgf", MGF)
    write(tmp_path / "b.mgf", MGF.replace("150", "151"))
    write(tmp_path / "a.fasta", ">a\nMPEPTIDEKSAMPLER\n")
    shutil.copy(example / "db.mxs", "a.mxs")
    write(tmp_path / "a.txt", "100 1\n")
    mmindex.build("a.mgf", "a.mmi")
    return mmindex.open("a.mmi")


def arguments(name, index):
    """What comes before the options, made anew for each call."""
    pathlib.Path("new").unlink(missing_ok=True)
    if name in ("add", "remove", "compact", "upgrade"):
        shutil.copy("a.mmi", "new")
    special = {
        "path": "a.mmi" if name in ("open", "verify") else "new",
        "spectra": [index[0]],
        "mass": 300.1,
        "raw": "a.mxs",
        "query": "a.txt",
        "fasta": "a.fasta",
        "out": io.BytesIO(),
        "self": index,
        "spectrum": index[0],
    }
    function = PUBLIC[name]
    leading = list(inspect.signature(function.__wrapped__).parameters)[:-1]
    return [special.get(one, "b.mgf") for one in leading]


# Without these a job would stop early, or never look at some of its options.
NEEDED = {"find": {"fragments": 100.1}, "remove": {"sids": 0}, "network": {"consensus": True}}
NEEDED_BY_OPTION = {"shifts": {"open": True}, "features": {"consensus": False}}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_option_takes_or_refuses_every_value(name, index):
    function, faults = PUBLIC[name], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mmindex.DataWarning)
        function(*arguments(name, index), **NEEDED.get(name, {}))  # or every value would be refused
    for option in function.options.declared:
        for value in VALUES:
            if option == "scheduler" and isinstance(value, str):
                continue  # it would be taken for an address
            given = NEEDED.get(name, {}) | NEEDED_BY_OPTION.get(option, {}) | {option: value}
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", mmindex.DataWarning)
                    result = function(*arguments(name, index), **given)
                    if isinstance(result, Iterator):
                        list(result)
            except mmindex.Error as error:
                assert "\n" not in str(error)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                faults.append(f"{option}={value!r}: {error!r} at {place.filename}:{place.lineno}")
    assert not faults, "\n".join(faults)


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
def test_the_other_values_of_peptide_jobs_are_checked(index):
    found = mmindex.identify("a.fasta", "a.mgf", keep_spectra=True)
    for value in VALUES:
        for call in (
            mmindex.compose,
            lambda mass: mmindex.submass("a.fasta", mass),
            lambda fdr: found.write_library(io.BytesIO(), fdr),
        ):
            with contextlib.suppress(mmindex.Error):
                call(value)


def test_none_is_the_default_unless_it_turns_a_step_off(index):
    assert index.search(index[0], top=None, score=None) == index.search(index[0]) != []
    assert BuildOptions(buckets=None, clean=None) == BuildOptions(clean=False)
    assert BuildOptions(noise_floor=None).noise_floor is None
    assert [len(mmindex.compose(103.009, fixed_mods=one)) for one in (None, "C+57.0215")] == [1, 0]


@pytest.mark.parametrize("make", [list, tuple, np.array, iter])
def test_a_range_may_be_any_sequence(index, make):
    assert len(index.search(index[0], precursor_delta=make([-50, 200]))) == 1
    assert index.search(index[0], precursor_delta=make([50, 200])) == []


def test_numpy_values_become_plain_ones():
    options = SearchOptions(top=np.int64(3), shift_by_charge=np.True_, min_score=np.float32(0.5))
    assert repr(options) == "SearchOptions(top=3, shift_by_charge=True, min_score=0.5)"


@pytest.mark.parametrize(
    "given", [{"sids": np.array([True, False])}, {"sids": [0.5]}, {"dry_run": "no"}]
)
def test_a_value_that_could_be_misread_is_refused(given):
    with pytest.raises(mmindex.UsageError, match="must be"):
        RemoveOptions(**given)
