import os
import struct
import subprocess
import time

import pytest
from stopping import STOPPABLE, ask_to_stop, press_ctrl_c

from support import COMMAND, refusal, windows_lacks, write


def words(*values):
    return struct.pack(f"<{len(values)}I", *values)


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (b"\1\0\0", "byte 3: the file is cut short"),
        (words(1, 0xFFFFFFFF, 9), "byte 4: the file is cut short"),
        (words(1, 1, 9, 0, 0, 0, 0, 5), "byte 32: the file is cut short"),
        (words(1, 1, 7, 0, 0, 0, 0, 5), "byte 28: data follow the last record"),
        (words(1, 2, 10, 12, *[0] * 8), "record 1 (byte 12): a record cannot run"),
        (words(1, 2, 99, 12, *[0] * 8), "record 0 (byte 8): a record cannot run"),
    ],
)
def test_a_bad_database(tmp_path, content, why):
    path = write(tmp_path / "bad.mxs", content)
    assert f"bad.mxs: {why}" in refusal("build", path, "-o", tmp_path / "out.mmi")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("2\n1\n100 1\n", "line 3: the file declares 2 spectra, but ends after 1"),
        ("1\n3\n100 1\n", "line 2: spectrum 0 declares 3 peaks"),
        ("1\n1\n100 1\n200 2\n", "line 4: the file declares 1 spectrum, but more"),
        ("1\n99999999999\n", "line 2: more than 4,000,000 peaks"),
        ("1\n1\n100 high\n", "line 3: 'high' is not a number"),
        ("1\n1\n-100 1\n", "line 3: a negative m/z"),
        ("100 1\nabc 2\n", "line 2: 'abc' is not a number"),
        ("100 abc\n", "line 1: 'abc' is not a number"),
        ("100 1\n-5.5 2\n", "line 2: a negative m/z"),
        ("100 1\n200\n", "line 2: '200' is not an m/z and an intensity"),
        ("Dear reader\n", "line 1: not a known format"),
    ],
)
def test_a_bad_query(example, text, why):
    query = write(example / "bad.txt", text)
    assert f"bad.txt: {why}" in refusal("query", example / "db.mmi", query, "-o", example / "out")
    assert not list(example.glob("out*"))


@pytest.mark.parametrize(
    ("arguments", "status", "why"),
    [
        ("build missing.mgf -o out", 1, "missing.mgf: cannot open: no such file"),
        ("build db.mxs -o nowhere/out", 1, "nowhere/out: cannot write: no such file"),
        ("build db.mxs -o db.mmi", 1, "db.mmi: the file exists; use --force"),
        ("build db.mxs -o db.mxs --force", 2, "cannot also be an input"),
        ("build db.mmi -o db.mmi --force", 2, "cannot also be an input"),
        ("build db.mxs -o out --buckets 0", 2, "buckets"),
        ("query db.mxs query.txt", 1, "db.mxs: byte 0: not an mmindex index"),
        ("query . query.txt", 1, ".: cannot open: is a directory"),
        ("query db.mmi query.txt -o db.mmi", 2, "cannot also be an input"),
        pytest.param(
            "query db.mmi query.txt -o /dev/full",
            1,
            "/dev/full: cannot write: no space left",
            marks=windows_lacks("/dev/full"),
        ),
        ("query db.mmi", 2, "Missing argument 'QUERY'"),
        ("info a\x1b[2J", 1, "a\\x1b[2J: cannot open"),
    ],
)
def test_bad_arguments(example, arguments, status, why):
    before = {path: path.read_bytes() for path in example.iterdir()}
    assert why in refusal(*arguments.split(), status=status, cwd=example)
    assert {path: path.read_bytes() for path in example.iterdir()} == before


@windows_lacks("limit on the size of a process's files")
def test_a_disk_that_fills_leaves_no_index(example):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (15000, 15000))

    why = refusal("build", "db.mxs", "-o", "out.mmi", cwd=example, preexec_fn=limit)
    assert "out.mmi: cannot write: file too large" in why
    assert not list(example.glob("out*"))


@pytest.mark.parametrize("stop", [press_ctrl_c, ask_to_stop])
def test_ctrl_c_ends_quietly_and_leaves_nothing(tmp_path, stop):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, **STOPPABLE}
    with subprocess.Popen([*COMMAND, "build", "-", "-o", tmp_path / "out"], **pipes) as process:
        while not any(path.stat().st_size for path in tmp_path.iterdir()):
            assert process.poll() is None
            time.sleep(0.01)
        status = stop(process)
        assert (process.stderr.read(), process.wait()) == (b"", status)
    assert os.listdir(tmp_path) == []
