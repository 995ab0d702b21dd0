"""What keeps one query in a new process quick."""

import json
import os
import random
import re
import subprocess
import sys
from fnmatch import fnmatch

import pytest

from mmindex.formats import detect
from mmindex.system import pipes

from support import ON_WINDOWS, ROOT, cli, write

# Each module costs every query 0.1 to 1 ms. Before adding one, try importing it where it is used.
OWN = """
    _native _native.lib errors job_options moved native notes option_values options parallel
    annotation annotation.options api api.index api.inputs api.options
    cli cli.options cli.query cli.terminal files files.* index index.* query query.*
    formats formats.all_inputs formats.current_file formats.detect formats.foreign formats.options
    formats.readers formats.readers.counted formats.readers.peaks
    formats.registry formats.sources formats.sources.source
    formats.text formats.text.cells formats.text.lines search search.options search.snapshot
    spectra spectra.batch spectra.cleaning spectra.common_fields spectra.fields
    spectra.file_identity spectra.limits spectra.peaks spectra.rows
    spectra.spectrum spectra.tolerance system system.buffers system.locks system.paging
    system.windows system.windows.* system.shell
    system.descriptors system.names
    system.pipes system.process system.signals tables tables.columns
"""
# click loads difflib and locale as it parses.
OTHERS = """
    _cffi_backend atexit bisect click copy difflib gc importlib json locale mmap numbers
    numpy numpy.typing queue signal xxhash zlib
"""
OTHERS += "ctypes.wintypes msvcrt posixpath socket" if ON_WINDOWS else "fcntl resource"

ENTRY = re.search(r'"mmindex.cli:(\w+)"', (ROOT / "pyproject.toml").read_text())[1]


def python(code, *arguments, **options):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, encoding="utf-8", env=env, timeout=300, **options)


def installed_script(*arguments, **options):
    return python(f"from mmindex.cli import {ENTRY}; {ENTRY}()", *arguments, **options)


@pytest.mark.parametrize("query", ["1\n2\n6542 3\n8563 2\n", "6542 3\n8563 2\n"])
def test_the_modules_that_query_may_import(example, query):
    code = (
        f"import sys, {', '.join(OTHERS.split())}\n"
        "before = set(sys.modules)\n"
        "from mmindex.cli import main\n"
        "try: main()\n"
        "finally: print(*set(sys.modules) - before)"
    )
    path, out = write(example / "q.txt", query), example / "new.json"
    done = python(code, "query", example / "db.mmi", path, "-o", out)
    assert "6542" in out.read_text()
    allowed = ["mmindex", *(f"mmindex.{name}" for name in OWN.split())]
    imported = done.stdout.split()
    assert "mmindex.query.text" in imported
    assert [name for name in imported if not any(fnmatch(name, one) for one in allowed)] == []


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("query db.mmi q", 0), ("query db.mmi absent", 1), ("query db.mmi", 2), ("--version", 0)],
)
def test_the_script_ends_as_the_module_does(example, arguments, status):
    write(example / "q", "6542 3\n")
    done = installed_script(*arguments.split(), cwd=example)
    usual = cli(*arguments.split(), status=status, cwd=example)
    assert (done.returncode, done.stdout, done.stderr) == (status, usual.stdout, usual.stderr)


def test_the_script_finishes_what_a_command_leaves_for_the_end():
    code = f"""
import atexit, threading, mmindex.cli as cli
def command():
    atexit.register(print, "exit function", end="")
    threading.Timer(0.1, print, ["thread"]).start()
    return 3
cli._run = command
cli.{ENTRY}()
"""
    done = python(code)
    assert (done.returncode, done.stdout) == (3, "thread\nexit function")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_the_script_fails_if_its_last_output_cannot_be_written():
    code = f"import mmindex.cli as cli; cli._run = lambda: print(1) or 0; cli.{ENTRY}()"
    with open("/dev/full", "w") as full:
        done = python(code, stdout=full)
    assert done.returncode
    assert "No space left" in done.stderr


def test_the_script_leaves_only_its_whole_output(example):
    query = write(example / "q", "1 1 6542 3")
    before = set(example.iterdir())
    installed_script("query", example / "db.mmi", query, "-o", example / "new.json")
    assert set(example.iterdir()) - before == {example / "new.json"}
    assert json.loads((example / "new.json").read_text()) == [[{"1": [[6542, 7]]}]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux sizes pipes")
@pytest.mark.parametrize(("before", "after"), [(1 << 16, 1 << 18), (1 << 19, 1 << 19)])
def test_a_pipe_is_widened_and_never_narrowed(before, after):
    import fcntl

    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb") as pipe:
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, before)
        pipes.widen(pipe)
        assert fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ) == after


def test_bare_numbers_get_the_format_that_asking_every_reader_gives(monkeypatch):
    pick = random.Random(0).choice
    lines = ["1", "26", "500 2", "6542 3", "6542 3 ", "500 10 2", "500.5 2", "", " 7"]
    cases = [
        (
            "\n".join(pick(lines) for _ in range(pick([1, 2, 3, 6]))).encode() + pick([b"", b"\n"]),
            pick([True, False]),
            pick(["q.txt", "-", "q.dta", "q.PKL.gz", "q.mgf"]),
        )
        for _ in range(3000)
    ]
    quick = [detect._text_format(*case) for case in cases]
    monkeypatch.setattr(detect, "_bare_format", lambda start: None)
    assert quick == [detect._text_format(*case) for case in cases]
    assert {"counted", "peaks", "dta", "pkl"} <= set(quick)
