"""A later run removes the scratch files of dead processes, and no others."""

import errno
import os
import subprocess
import sys

import pytest

import mmindex
from mmindex import files
from mmindex.system import locks, process

from support import ROOT, write

HOLDER = """
import sys
from mmindex import files
with files.output(sys.argv[1] + "/out.tsv"), files.temporary_file("a.mmi", sys.argv[1]) as path:
    open(path, "w").close()
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def holder(tmp_path):
    """A process that is writing results and a temporary index."""
    command, pipe = [sys.executable, "-c", HOLDER, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=ROOT) as process:
        process.stdout.readline()
        assert len(hidden(tmp_path)) == 3
        yield process
        process.kill()


def hidden(folder):
    return sorted(name for name in os.listdir(folder) if name.startswith(".mmindex-"))


def kill(process):
    process.kill()
    process.wait()


def write_results(folder):
    with files.output(folder / "later.tsv") as out:
        out.write(b"whole")


def use_a_temporary_file(folder):
    with files.temporary_file("b.mmi", str(folder)):
        pass


def digest(folder):
    mmindex.digest(write(folder / "a.fasta", ">a\nMPEPTIDEKSAMPLER\n"), folder / "a.mmp")


@pytest.mark.parametrize("later_run", [write_results, use_a_temporary_file, digest])
def test_a_later_run_removes_what_a_killed_one_left(tmp_path, holder, later_run):
    kill(holder)
    later_run(tmp_path)
    assert hidden(tmp_path) == []


def test_the_files_of_a_live_process_stay(tmp_path, holder):
    before = hidden(tmp_path)
    write_results(tmp_path)
    assert hidden(tmp_path) == before
    holder.communicate()
    assert (holder.returncode, sorted(os.listdir(tmp_path))) == (0, ["later.tsv", "out.tsv"])


@pytest.mark.parametrize(
    ("is_same_name", "is_older_than_boot", "left"),
    [(False, False, 3), (False, True, 3), (True, False, 3), (True, True, 0)],
)
def test_another_kernel_may_hold_a_lock_that_does_not_show(
    tmp_path, holder, monkeypatch, is_same_name, is_older_than_boot, left
):
    kill(holder)
    host = process.host_marks()[0] if is_same_name else "0" * 8
    monkeypatch.setattr(process, "host_marks", lambda: (host, "0" * 16))
    for name in hidden(tmp_path) if is_older_than_boot else ():
        os.utime(tmp_path / name, (0, 0))
    write_results(tmp_path)
    assert len(hidden(tmp_path)) == left


def test_a_users_files_stay(tmp_path):
    own = f".mmindex-{'-'.join(process.host_marks())}-{'0' * 16}.tmp"
    for name in (".mmindex-notes", ".mmindex-0123456789abcdef.tmp", own + ".copy"):
        write(tmp_path / name, "mine")
    (tmp_path / own).symlink_to(".mmindex-notes")
    before = hidden(tmp_path)
    write_results(tmp_path)
    assert hidden(tmp_path) == before


def test_without_locks_results_are_written_under_a_name_that_no_sweep_takes(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    with monkeypatch.context() as patch:
        patch.setattr(locks, "lock", refuse)
        with files.output(tmp_path / "out.tsv") as out:
            patch.undo()
            files.sweep(str(tmp_path))
            out.write(b"whole")
    assert os.listdir(tmp_path) == ["out.tsv"]


def test_a_sweep_between_making_and_locking_a_file_loses_nothing(tmp_path, monkeypatch):
    def sweep_first(*arguments, **options):
        monkeypatch.undo()
        files.sweep(str(tmp_path))
        locks.lock(*arguments, **options)

    monkeypatch.setattr(locks, "lock", sweep_first)
    write_results(tmp_path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["whole"]
