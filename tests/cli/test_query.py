import json
import re
import subprocess
import threading
from pathlib import Path

import pytest

from support import COMMAND, ROOT, cli, quantised_index, write

FOUND = [{"1": [[6542, 7], [8563, 3]]}]
MGF = "BEGIN IONS\n428.15 1\n327.1 2\nEND IONS\n"


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("6542 3\n8563 2", [], FOUND),
        ("8563 2\n6542 3\n", [], [{"1": [[8563, 3], [6542, 7]]}]),
        ("327.1 3\n428.15 2\n", [], FOUND),
        ("327 3\n", ["--mz-units", "da"], [{"1": [[6540, 7]]}]),
        ("6542.0 3\n8563.0 2\n", ["--mz-units", "quantised"], FOUND),
        ("", [], []),
        ("1\n2\n6542 3\n8563 2\n", [], [FOUND]),
        ("1 2 6542 3 8563 2", [], [FOUND]),
        ("3\n0\n2\n6542 3\n8563 2\n1\n5 5\n", [], [[], FOUND, []]),
        ("0\n", [], []),
        (MGF, [], [FOUND]),
        (MGF, ["--min-matches", "3"], [[]]),
    ],
)
def test_query_forms(example, text, flags, expected):
    done = cli("query", example / "db.mmi", write(example / "q", text), *flags)
    assert json.loads(done.stdout) == expected


@pytest.mark.parametrize(
    ("opening", "record"),
    [
        ("", MGF),
        ("", "Name: x\nNum Peaks: 2\n327.1 2\n428.15 1\n\n"),
        ("3\n", "2\n6542 1\n8563 1\n"),
    ],
)
def test_a_program_can_feed_spectra_one_by_one(example, opening, record):
    command = [*COMMAND, "query", example / "db.mmi", "-", "--format", "jsonl"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as p:
        (deadline := threading.Timer(120, p.kill)).start()
        p.stdin.write(opening)
        for _ in range(3):
            p.stdin.write(record)
            p.stdin.flush()
            assert json.loads(p.stdout.readline()) == FOUND
        deadline.cancel()
    assert p.returncode == 0


def test_a_closed_pipe_ends_quietly(tmp_path):
    index = quantised_index(tmp_path, [[(100, 1)]] * 60000)
    query = write(tmp_path / "q", "5.0 1\n")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "query", index, query], **pipes) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""


def test_info_and_the_summary_of_build(example):
    done = cli("build", example / "db.mxs", "-o", example / "new.mmi", "--buckets", 600)
    assert "3 spectra and 15 peaks" in done.stderr
    assert "does not see 4 peaks past the last bucket" in done.stderr
    info = json.loads(cli("info", example / "new.mmi", "--json").stdout)
    keys = "format_version", "spectra", "peaks", "segments", "bytes"
    assert [info[key] for key in keys] == [3, 3, 15, 1, (example / "new.mmi").stat().st_size]


def test_help_does_not_import_numpy():
    done = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "click" in done.stderr
    assert "numpy" not in done.stderr


def test_the_demo_shows_its_commands():
    shown = cli("demo", "--spectra", 500).stdout
    asked = re.findall(r"`mmindex (?!serve)(\w+) ", (ROOT / "README.md").read_text())
    assert {*asked, "build", "query"} == set(re.findall(r"\$ mmindex (\w+)", shown))
    assert all(text in shown for text in ("compound 2 ", str(Path("runs/leaf.mgf"))))
    assert f" serve {Path('FOLDER/library.mmi')}" in shown.splitlines()[-1]
