"""Paths that were stored on one system mean the same on every other."""

import io
import os
import zipfile

import pytest

import mmindex
from mmindex.formats.foreign import why_folder_unread
from mmindex.peptides.identify.exports.runs import uri_of
from mmindex.report.groups import GroupBars
from mmindex.spectra.batch import Origin
from mmindex.spectra.file_identity import best_names, display_names, plain_path
from mmindex.spectra.usi import run_prefixes

STORED = [r"Q:\Runs\liver\a.mgf", r"q:\runs\serum\b.mgf", r"runs.zip\c.mgf", "/nowhere/Runs/d.mgf"]


def mgf(title):
    return f"BEGIN IONS\nTITLE={title}\nPEPMASS=300\n100 1\n200 2\nEND IONS\n"


@pytest.fixture
def index(tmp_path, monkeypatch):
    """Its sources are named by streams, so that no system needs to have the paths."""
    monkeypatch.chdir(tmp_path)
    streams = [io.BytesIO(mgf(at).encode()) for at in range(len(STORED))]
    for stream, name in zip(streams, STORED):
        stream.name = name
    mmindex.build(streams, "runs.mmi")
    return "runs.mmi"


def sids(frame):
    return frame["sid"].tolist()


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        (r".\runs\\a.mgf#id=1a2b3c4d", "runs/a.mgf"),
        (r"D:\runs\old\..\a.mgf", "D:/runs/a.mgf"),
        (r"\\?\D:\runs\a.mgf", "D:/runs/a.mgf"),
        (r"\\store\share\a.mgf", "//store/share/a.mgf"),
        (r"\\?\UNC\store\share\a.mgf", "//store/share/a.mgf"),
        ("/data/./a.mgf", "/data/a.mgf"),
    ],
)
def test_a_path_has_one_spelling(name, plain):
    assert plain_path(name) == plain


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (r"Q:\Runs\liver\a.mgf", [0]),
        ("q:/RUNS/", [0, 1]),
        ("serum/b.mgf", [1]),
        ("B.MGF", [1]),
        ("runs.zip/c.mgf", [2]),
        (r"Runs\d.mgf", [3]),
    ],
)
def test_a_source_is_removed_by_either_spelling(index, name, expected):
    assert sids(mmindex.remove(index, sources=[name])) == expected


def test_case_counts_in_a_path_of_linux(index):
    with pytest.raises(mmindex.UsageError, match="the index has /nowhere/Runs/d.mgf"):
        mmindex.remove(index, sources=["D.mgf"])


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (r"source=liver\a.mgf", [0]),
        ("source=q:/runs/liver/a.mgf", [0]),
        ("source~runs/serum", [1]),
        (r"source~nowhere\runs", [3]),
    ],
)
def test_a_filter_takes_either_separator(index, term, expected):
    assert sids(mmindex.remove(index, filter=[term])) == expected


@pytest.mark.parametrize(
    ("one", "other", "is_one_path"),
    [
        (r"D:\Runs\a.mgf", "d:/runs/A.mgf", True),
        (r"runs\A.mgf", "runs/A.mgf", True),
        ("runs/A.mgf", "runs/a.mgf", False),
        (r"C:\a.mgf", r"D:\a.mgf", False),
    ],
)
def test_different_files_of_one_path_get_tags(one, other, is_one_path):
    names = display_names([Origin(one, "1-" + "a" * 32), Origin(other, "1-" + "b" * 32)])
    tagged = [f"{one}#id=aaaaaaaa", f"{other}#id=bbbbbbbb"]
    assert list(names.values()) == (tagged if is_one_path else [one, other])


def test_rows_of_a_table_fit_files_of_another_system():
    files = [r"\\?\D:\runs\liver\a.mzML", "/data/serum/a.mzML"]
    best = best_names(files, [r"\\store\raw\serum\A.raw", "liver/a.raw"])
    assert [best[file][1] for file in files] == [[1], [0]]


def test_a_drive_puts_no_colon_in_a_usi():
    assert run_prefixes([r"C:\runs\a.mgf", r"d:\runs\a.mgf"]) == {
        r"C:\runs\a.mgf": "mzspec:USI000000:[C/runs]a",
        r"d:\runs\a.mgf": "mzspec:USI000000:[D/runs]a",
    }


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"D:\my runs\å#1.mgf", "file:///D:/my%20runs/%C3%A5%231.mgf"),
        (r"\\?\D:\a.mgf", "file:///D:/a.mgf"),
        (r"\\store\share\a.mgf", "file://store/share/a.mgf"),
        (r"\\?\UNC\store\share\a.mgf", "file://store/share/a.mgf"),
        ("/data/./caf\udce9.mgf", "file:///data/caf%E9.mgf"),
    ],
)
def test_an_absolute_path_has_one_uri(path, uri):
    assert uri_of(path) == uri


def test_a_relative_path_starts_at_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert uri_of(r"runs\a.mgf") == (tmp_path / "runs" / "a.mgf").as_uri()


def test_bars_lose_the_shared_folder():
    bars = GroupBars("source", {r"D:\runs\a1.mgf": 1, r"D:/runs\a2\b.mgf": 1}, ("hit", "hits"))
    assert bars.data()["shown"] == ["a1.mgf", r"a2\b.mgf"]


def test_a_folder_and_its_archive_are_read_in_one_order(tmp_path):
    wanted = ["B.mgf", "_c.mgf", "a/z.mgf", "a.mgf", "a0.mgf", "é.mgf", "質量.mgf"]
    hidden = [".a.mgf", "$RECYCLE.BIN/old.mgf", "a/.b/c.mgf", "Thumbs.db", "a/desktop.ini"]
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        for name in reversed(wanted + hidden):
            path = tmp_path / "runs" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(mgf(name).encode())
            member = zipfile.ZipInfo()
            member.filename = name.replace("/", "\\")
            archive.writestr(member, mgf(name))
    for input in ("runs", "runs.zip"):
        assert [one.title for one in mmindex.read(tmp_path / input)] == wanted


def test_a_raw_folder_is_told_with_a_separator_at_its_end(tmp_path):
    (tmp_path / "run.d" / "AcqData").mkdir(parents=True)
    assert "Agilent" in why_folder_unread(os.path.join(tmp_path, "run.d", ""))
