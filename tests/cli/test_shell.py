"""What reaches a command from its shell, and what reaches the shell from it."""

import gzip
import os
import subprocess
import sys

import pytest

import mmindex
from mmindex.system import shell

from support import COMMAND, ON_WINDOWS, cli, generated_mgf, refusal, write

on_windows = pytest.mark.skipif(not ON_WINDOWS, reason="other systems leave this to the shell")
SPECTRUM = "BEGIN IONS\nTITLE={}\nADDUCT=[M+H]+\nPEPMASS=200\n50 1\n74 1\nEND IONS\n"


@on_windows
def test_wildcards_are_expanded_in_order(tmp_path):
    (tmp_path / "day[1]").mkdir()
    for name in ("b.mgf", "a.mgf", "ab.mgf", "c.txt"):
        write(tmp_path / "day[1]" / name, SPECTRUM.format(name))
    cli("build", "day[1]/?.mgf", "day[1]/*.txt", "-o", "all.mmi", cwd=tmp_path)
    lines = cli("export", "*.mmi", "--format", "mgf", cwd=tmp_path).stdout.splitlines()
    assert [line[6:] for line in lines if line.startswith("TITLE=")] == ["a.mgf", "b.mgf", "c.txt"]
    assert "matches 3 files" in refusal("info", "day[1]/*.mgf", status=2, cwd=tmp_path)
    assert "*.msp: cannot" in refusal("build", "*.msp", "-o", "none.mmi", cwd=tmp_path)


@on_windows
def test_a_tilde_is_the_home_folder(tmp_path, queries):
    cli("build", "~/quer*.mgf", "-o", "~\\a.mmi", env={"USERPROFILE": str(tmp_path)})
    assert (tmp_path / "a.mmi").exists()


def test_a_wildcard_never_chooses_a_file_to_replace(example):
    kept = write(example / "kept.json", "mine")
    for command in ("query db.mmi query.txt -o k*.json", "run db.mxs query.txt k*.json"):
        subprocess.run([*COMMAND, *command.split()], cwd=example, capture_output=True)
    assert kept.read_text() == "mine"


@pytest.mark.parametrize("name", ["run[1].mgf", "~run1.mgf", "%RUN%.mgf", "$RUN.mgf"])
def test_a_file_is_found_by_its_own_name(tmp_path, name):
    generated_mgf(tmp_path / "run1.mgf", 1, seed=1)
    generated_mgf(tmp_path / name, 3, seed=2)
    cli("build", name, "-o", "a.mmi", cwd=tmp_path, env={"RUN": "run1"})
    with mmindex.open(tmp_path / "a.mmi") as index:
        assert len(index) == 3


def test_the_value_of_a_flag_is_no_pattern(tmp_path):
    mmindex.build(write(tmp_path / "a.mgf", SPECTRUM.format("a")), tmp_path / "a.mmi")
    write(tmp_path / "adduct=M+", "")
    done = cli("remove", "a.mmi", "--filter", "adduct=[M+H]+", "--dry-run", cwd=tmp_path)
    assert "Would remove 1 spectrum" in done.stderr


def test_results_are_utf_8_and_messages_survive_a_narrow_encoding(tmp_path):
    path = write(tmp_path / "試料.mgf", SPECTRUM.format("β-alanine"))
    mmindex.build(path, tmp_path / "試料.mmi")
    narrow = {"cwd": tmp_path, "env": {"PYTHONIOENCODING": "cp1252"}, "input": b""}
    assert (
        "TITLE=β-alanine\n".encode() in cli("export", "試料.mmi", "--format=mgf", **narrow).stdout
    )
    cli("info", "試料.mmi", **narrow)
    cli("verify", "試料.mmi", **narrow)
    assert cli("info", "無.mmi", status=1, **narrow).stderr.count(b"\n") == 1


def test_standard_input_is_binary(example):
    """In text mode, Windows would stop at the byte 26 and drop the byte 13."""
    packed = gzip.compress(SPECTRUM.format("a").encode() * 2, mtime=0x1A0A0D1A)
    cli("build", "-", "-o", "piped.mmi", input=packed, cwd=example)
    with mmindex.open(example / "piped.mmi") as index:
        assert len(index) == 2


def test_a_printed_command_can_be_typed():
    words = ["plain", "two words", "a&b", "it's", "[M+H]+", "my folder" + os.sep, 'a"b', ""]
    line = shell.command_line([sys.executable, "-c", "import sys; print(sys.argv[1:])", *words])
    assert subprocess.check_output(line, shell=True, text=True).strip() == str(words)


@pytest.mark.skipif(not ON_WINDOWS, reason="these events are Windows' own")
@pytest.mark.parametrize("event", ["signal.raise_signal(signal.SIGBREAK)", "_on_console_event(2)"])
def test_ctrl_break_and_a_closing_console_leave_nothing(tmp_path, event):
    """Wine can send neither, so a new thread does what the system's thread would."""
    code = f"""
import signal, threading, time
from mmindex import cli, files
from mmindex.system.windows.signals import _on_console_event
def command():
    with files.output("out.tsv"), files.temporary_file("a.mmi", "."):
        threading.Thread(target=lambda: {event}).start()
        time.sleep(60)
cli._run = command
cli.script()
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (149, b"", [])
