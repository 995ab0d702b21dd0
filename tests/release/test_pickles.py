"""What earlier releases pickled still loads, and what they documented can still be imported."""

import io
import json
import pickle
import sys
import tarfile
from importlib import import_module

import numpy as np
import pytest

import mmindex
from mmindex import moved

from release.freeze_pickles import FROZEN, content, unpickled


def members_of(release):
    with tarfile.open(FROZEN / f"{release}.tar.xz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


MEMBERS = {release: members_of(release) for release in ("1.0.0", "1.1.0", "1.2.0")}
EXPECTED = {release: json.loads(own["expected.json"]) for release, own in MEMBERS.items()}
CASES = [(release, name) for release, own in EXPECTED.items() for name in own]
WITH_PAGES = ("search", "hits", "annotate", "find", "compose", "identify_kept", "denovo_kept")


@pytest.fixture(autouse=True)
def names_of_numpy_2(monkeypatch):
    """The files were made with numpy 2, which renamed a package that its arrays' pickles name."""
    if np.__version__.startswith("1."):
        for part in ("", ".multiarray", ".numeric"):
            monkeypatch.setitem(
                sys.modules, f"numpy._core{part}", import_module(f"numpy.core{part}")
            )


def loaded(release, name, folder):
    for member, data in MEMBERS[release].items():
        if member.endswith(".mmi"):
            (folder / member).write_bytes(data)
    return unpickled(MEMBERS[release][f"{name}.pickle"], folder)


def without_additions(now, then):
    """A later release may add columns and fields."""
    if isinstance(now, dict) and isinstance(then, dict):
        kept = {key: without_additions(now[key], then[key]) for key in then if key in now}
        if "written" in then and "columns" in kept:
            kept["columns"] = kept["columns"][: len(then["columns"])]
        return kept
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [without_additions(*pair) for pair in zip(now, then)]
    return now


@pytest.mark.parametrize(("release", "name"), CASES)
def test_a_pickle_gives_the_same_columns_and_rows(tmp_path, release, name):
    value, expected = loaded(release, name, tmp_path), EXPECTED[release][name]
    for one in (value, pickle.loads(pickle.dumps(value))):
        assert without_additions(content(one), expected) == expected


@pytest.mark.parametrize(("release", "name"), [case for case in CASES if case[1] in WITH_PAGES])
def test_a_pickled_result_has_its_page(tmp_path, release, name):
    out = io.BytesIO()
    mmindex.write_report(loaded(release, name, tmp_path), out)
    assert b"</html>" in out.getvalue()


@pytest.mark.parametrize("release", MEMBERS)
def test_pickled_identifications_can_still_be_exported(tmp_path, release):
    found = loaded(release, "identify", tmp_path)
    for format in ("pin", "mztab"):
        found.write(tmp_path / format, format)
        assert found[0].accessions[0] in (tmp_path / format).read_text()
    assert len(found.peptides()) == len({match.peptide for match in found})


def test_the_one_documented_import_of_a_module():
    from mmindex.peptides.identify import sequest

    for name in ("preliminary_score", "reduce_spectrum", "cross_correlation", "observed_spectrum"):
        assert callable(getattr(sequest, name))


@pytest.mark.parametrize("old", moved.MOVED)
def test_an_old_name_leads_to_a_module(old):
    assert import_module(f"mmindex.{old}")
