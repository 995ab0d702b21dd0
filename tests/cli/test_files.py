"""No command costs the user a file, or a file its owner and mode."""

import errno
import os
import stat
import subprocess

import pytest

import mmindex
from mmindex.system import disk

from support import COMMAND, cli, generated_mgf, refusal, windows_lacks, write

SEARCH = "search db.mmi query.txt --score shared-peaks --mz-units quantised"
NOBODY = 65534


@pytest.mark.parametrize(
    ("name", "descriptor"),
    [("/dev/stdout", 1), ("/dev/stderr", 2), ("/dev/fd/7", 7), ("/proc/self/fd/7", 7), ("link", 1)],
)
@windows_lacks("names for descriptors")
def test_a_descriptor_is_appended_to(example, name, descriptor):
    write(example / "all.tsv", "earlier\n")
    (example / "link").symlink_to("/dev/stdout")
    script = f"{' '.join(COMMAND)} {SEARCH} -o {name} {descriptor}>> all.tsv"
    subprocess.run(["bash", "-c", script], cwd=example, check=True)
    assert (example / "all.tsv").read_text() == "earlier\n" + cli(
        *SEARCH.split(), cwd=example
    ).stdout


@windows_lacks("names for descriptors")
def test_an_index_does_not_replace_what_a_descriptor_leads_to(example):
    write(example / "all.tsv", "earlier\n")
    script = f"{' '.join(COMMAND)} build db.mxs --force -o /dev/stdout >> all.tsv"
    assert subprocess.run(["bash", "-c", script], cwd=example, capture_output=True).returncode == 1
    assert (example / "all.tsv").read_text() == "earlier\n"


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("kind", ["the input", "a letter", "an index", "a folder", "a link"])
def test_a_file_with_the_name_of_a_scratch_file_is_left_alone(example, queries, kind, resume):
    partial = example / "b.mmi.partial"
    if kind == "a folder":
        partial.mkdir()
    elif kind == "a link":
        partial.symlink_to(write(example / "empty", ""))
    elif kind == "an index":
        mmindex.build(queries, partial)
    else:
        write(partial, queries.read_bytes() if kind == "the input" else "Dear reader")
    before = {path: path.is_file() and path.read_bytes() for path in example.iterdir()}
    input = partial if kind == "the input" else queries
    assert mmindex.build(input, example / "b.mmi", resume=resume).spectra == 3
    (example / "b.mmi").unlink()
    assert {path: path.is_file() and path.read_bytes() for path in example.iterdir()} == before


def test_a_build_that_release_1_0_0_left_unfinished_is_resumed(tmp_path):
    """It has no mark, and its two slots differ, as they do after an add."""
    inputs = [generated_mgf(tmp_path / f"{n}.mgf", 4, n) for n in range(3)]
    mmindex.build(inputs[0], tmp_path / "b.partial")
    mmindex.add(tmp_path / "b.partial", inputs[1])
    with pytest.warns(mmindex.DataWarning, match="resumed after 8"):
        assert mmindex.build(inputs, tmp_path / "b", resume=True).spectra == 12


def test_a_folders_files_are_read_whatever_their_names_and_never_replaced(example):
    (example / "runs/a.parts").mkdir(parents=True)
    generated_mgf(example / "runs/a.parts/b.mgf", 2, 1)
    before = generated_mgf(example / "runs/c.partial", 3, 2).read_bytes()
    assert mmindex.build(example / "runs", example / "runs/all.mmi").spectra == 5
    for command in ("search db.mmi runs", "build runs --force"):
        why = refusal(*command.split(), "-o", "runs/c.partial", status=2, cwd=example)
        assert "cannot also be an input" in why
    assert (example / "runs/c.partial").read_bytes() == before


def replacing_commands(example):
    mmindex.add(example / "db.mmi", mmindex.Spectrum([1], [1]))
    write(example / "out", "earlier")
    return [
        ("compact db.mmi", "db.mmi"), ("build db.mxs -o db.mmi --force", "db.mmi"), (f"{SEARCH} -o out", "out"),
    ]  # fmt: skip


@windows_lacks("chown or mode bits")
def test_mode_and_owner_are_kept(example):
    owner = (NOBODY, NOBODY) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    for command, name in replacing_commands(example):
        os.chown(example / name, *owner)
        os.chmod(example / name, 0o600)
        before = os.stat(example / name)
        cli(*command.split(), cwd=example)
        now = os.stat(example / name)
        assert now.st_ino != before.st_ino
        assert (now.st_uid, now.st_gid, stat.S_IMODE(now.st_mode)) == (*owner, 0o600)


def test_read_only_is_respected(example):
    others = [("add db.mmi query.txt", "db.mmi"), ("verify db.mmi --repair", "db.mmi")]
    for command, name in [*replacing_commands(example), *others]:
        os.chmod(example / name, 0o444)
        before = (example / name).read_bytes()
        assert f"{name}: cannot write: the file is read-only" in refusal(
            *command.split(), cwd=example
        )
        assert (example / name).read_bytes() == before


@windows_lacks("syncing of folders")
def test_a_build_into_a_folder_that_cannot_be_listed_succeeds(example, monkeypatch):
    real = os.open

    def as_another_user(path, *arguments):
        if os.path.isdir(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments)

    monkeypatch.setattr(os, "open", as_another_user)
    with pytest.warns(
        mmindex.DataWarning, match="the index is written, but its folder cannot be synced"
    ):
        mmindex.build(example / "db.mxs", example / "new.mmi")
    assert mmindex.verify(example / "new.mmi") == []


@windows_lacks("flock")
def test_a_file_system_without_locks_is_named_and_can_still_be_read(example, monkeypatch):
    import fcntl

    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    before = set(example.iterdir())
    with pytest.raises(mmindex.OutputError, match="this file system refuses flock"):
        mmindex.build(example / "db.mxs", example / "new.mmi")
    assert (set(example.iterdir()), len(mmindex.open(example / "db.mmi"))) == (before, 3)


@windows_lacks("F_FULLFSYNC")
def test_a_sync_flushes_the_drive_where_the_system_needs_telling(monkeypatch):
    import fcntl

    calls = []

    def full(descriptor, command):
        calls.append(command)
        if descriptor == 9:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    disk.sync(8)
    disk.sync(9)
    assert calls == [51, 51, "fsync"]
