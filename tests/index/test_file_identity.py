import shutil
import zipfile
from pathlib import Path

import pytest

import mmindex
from mmindex.errors import DataWarning, UsageError
from mmindex.spectra.batch import Origin
from mmindex.spectra.file_identity import display_names, run_name

from support import generated_mgf, refusal

QUERY = mmindex.Spectrum([100, 150], [1, 2], 300)


def mgf(path, title=None):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    title = title or path.absolute()
    path.write_text(f"BEGIN IONS\nTITLE={title}\nPEPMASS=300\n100 1\n150 2\nEND IONS\n")
    return str(path)


def sources(index):
    return [source["name"] for source in mmindex.open(index).info()["sources"]]


def removed(index, *names):
    return mmindex.remove(index, sources=names, dry_run=True)["sid"].tolist()


@pytest.fixture
def index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "index.mmi"


@pytest.fixture
def namesakes(index, monkeypatch):
    """Two files, each added as run.mgf from its own folder. The second's is the current one."""
    mgf("p1/run.mgf"), mgf("p2/run.mgf")
    monkeypatch.chdir("p1")
    mmindex.build("run.mgf", index)
    monkeypatch.chdir("../p2")
    mmindex.add(index, "run.mgf")
    return index


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("a/b/s1.mzML.gz", "s1"),
        ("C:\\data\\S1.RAW", "S1"),
        ("s1.d/", "s1"),
        ("s1.wiff.scan", "s1"),
        ("s1.5mg.lcd", "s1.5mg"),
        ("run.mgf#id=0123abcd", "run"),
        ("plate#20240101", "plate#20240101"),
    ],
)
def test_run_names(path, name):
    assert run_name(path) == name


def test_only_different_files_of_one_name_are_tagged():
    one, two, close = "1-" + "a" * 32, "1-" + "b" * 32, "1-" + "c" * 24 + "a" * 8
    origins = [Origin("a", one), Origin("./a", two), Origin("b", one), Origin("b"), Origin()]
    names = ["a#id=aaaaaaaa", "./a#id=bbbbbbbb", "b", "b", None]
    assert list(display_names(origins).values()) == names
    assert len({*display_names([Origin("a", one), Origin("a", close)]).values()}) == 2


def test_another_file_of_the_same_name_removes_nothing(index):
    mmindex.build(mgf("run.mgf"), index)
    mgf("run.mgf", "edited")
    line = refusal("remove", index, "--source", "run.mgf", status=2)
    assert "its content differs" in line
    assert sources(index) == ["run.mgf"]
    offered = next(word for word in line.split() if "#id=" in word).rstrip(";")
    assert removed(index, offered) == [0]
    Path("run.mgf").write_text("")
    with pytest.raises(UsageError, match="its content differs"):
        removed(index, "run.mgf")
    Path("run.mgf").unlink()
    assert removed(index, "run.mgf") == [0]


def test_namesakes_are_removed_one_at_a_time(namesakes):
    first, second = sources(namesakes)
    assert removed(namesakes, "run.mgf") == removed(namesakes, second) == [1]
    assert removed(namesakes, "../p1/run.mgf") == removed(namesakes, first) == [0]
    Path("run.mgf").unlink()
    with pytest.raises(UsageError, match="could be several") as error:
        removed(namesakes, "run.mgf")
    assert first in str(error.value)
    assert second in str(error.value)
    assert removed(namesakes, "run.mgf#id=all") == [0, 1]
    mmindex.remove(namesakes, sources=first)
    assert sources(namesakes) == ["run.mgf"]


def test_namesakes_stay_apart_in_results_and_through_merging(namesakes):
    names = sources(namesakes)
    assert len(set(names)) == 2
    mmindex.build(namesakes, "merged.mmi")
    mmindex.compact(namesakes)
    Path("samples.tsv").write_text(f"file\tsite\n{names[0]}\tnorth\n{names[1]}\tsouth\n")
    for path in (namesakes, "merged.mmi"):
        opened = mmindex.open(path)
        assert [one.source for one in opened] == [opened[0].source, opened[1].source] == names
        assert opened.search_table(QUERY, per="source")["group"].tolist() == names
        assert opened.search_table(QUERY, metadata="samples.tsv")["site"].tolist() == [
            "north",
            "south",
        ]
        assert [opened._view.stored.origin(sid).name for sid in (0, 1)] == names
        assert removed(path, "run.mgf") == [1]
        with pytest.raises(mmindex.InputError, match="already in the index"):
            mmindex.add(path, "../p1/run.mgf")


def test_a_build_with_namesakes_is_resumed(namesakes, small_blocks):
    inputs = [namesakes, generated_mgf(Path("long.mgf"), 1000, 1)]

    def stopping():
        yield from inputs
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mmindex.build(stopping(), "all.mmi", resume=True, threads=1)
    with pytest.warns(DataWarning, match="resumed after"):
        mmindex.build(inputs, "all.mmi", resume=True)
    assert sources("all.mmi") == [*sources(namesakes), "long.mgf"]


def test_the_name_of_a_deleted_file_must_fit_one_path(index):
    mmindex.build([mgf("a/run.mgf"), mgf("b/run.mgf"), mgf("b/other.mgf")], index)
    shutil.rmtree("a"), shutil.rmtree("b")
    with pytest.raises(UsageError, match=r"a[/\\]run\.mgf#id=\w+, b[/\\]run\.mgf#id="):
        removed(index, "run.mgf")
    assert removed(index, "./a/run.mgf") == [0]
    assert removed(index, "other.mgf") == [2]
    assert removed(index, "b/") == [1, 2]


def test_a_folder_is_told_by_its_files(index):
    mgf("runs/a.mgf"), mgf("runs/b.mgf")
    mmindex.build("runs", index)
    Path("runs").rename("moved")
    assert removed(index, "moved") == [0, 1]
    mgf("runs/a.mgf", "another")
    with pytest.raises(UsageError, match="runs#id=all for all"):
        removed(index, "runs")
    shutil.copy("moved/b.mgf", "runs")
    with pytest.warns(DataWarning, match=r"the index keeps: runs[/\\]a\.mgf#id="):
        assert removed(index, "runs") == [1]
    assert removed(index, "runs#id=all") == [0, 1]


def test_copies_are_told_by_their_paths(index):
    mmindex.build([mgf("a.mgf", "same"), mgf("b.mgf", "same")], index, allow_repeats=True)
    assert removed(index, Path("b.mgf").absolute()) == [1]
    assert removed(index, mgf("moved/a.mgf", "same")) == [0]
    with pytest.raises(UsageError, match="could be several"):
        removed(index, mgf("c.mgf", "same"))


def test_an_archive_or_one_of_its_members(index):
    with zipfile.ZipFile("runs.zip", "w") as archive:
        archive.write(mgf("a.mgf")), archive.write(mgf("b.mgf"))
    mmindex.build("runs.zip", index)
    assert removed(index, "runs.zip/b.mgf") == [1]
    assert removed(index, shutil.move("runs.zip", "moved.zip")) == [0, 1]


def test_spectra_from_python_are_told_by_name(index):
    mmindex.build(list(mmindex.read(mgf("a.mgf"))), index)
    assert removed(index, "a.mgf") == [0]
