"""The manual's examples run, in the order of their page, on the demo's files."""

import ast
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import mmindex
from mmindex import synthetic

from support import ON_WINDOWS, ROOT, write

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def examples(name):
    """Blocks marked console or pycon need more than this machine, and `make` would run these tests."""
    blocks = re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"))
    in_tables = re.findall(
        r"(?m)^\| \[.*\| `(mmindex (?!serve).*)` \|$", PAGES[name].read_text(encoding="utf-8")
    )
    return [(kind, code) for kind, code in blocks if not code.startswith("make ")] + [
        ("sh", code) for code in in_tables
    ]


def commands(kind, code):
    if kind == "python":
        return [[sys.executable, "-c", code]]
    if not ON_WINDOWS:
        return [["bash", "-ec", code]]
    lines = [shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines()]
    return [[sys.executable, *without_shell(words)] for words in lines if words]


def without_shell(words):
    """Python's arguments for a line of an example, since Windows has neither bash nor its tools."""
    match words:
        case ["mmindex", *arguments]:
            return ["-m", "mmindex", *arguments]
        case ["./main", *arguments]:
            return ["-m", "mmindex", "run", *arguments]
        case ["printf", text, ">", name]:
            return ["-c", f"open({name!r}, 'w').write('{text}')"]
        case ["cut", "-f", _, name, "|", "head", *_]:
            return ["-c", f"assert open({name!r}, 'rb').read()"]
    pytest.fail(f"no stand-in for {words}")


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples(name, tmp_path):
    synthetic.write_examples(tmp_path, 200)
    mmindex.build(tmp_path / "runs", tmp_path / "runs.mmi")
    if name == "README.md":  # its table takes the indexes that the demo leaves
        mmindex.build(tmp_path / "digests", tmp_path / "digests.mmi")
        mmindex.build(tmp_path / "peptides.msp", tmp_path / "peptides.mmi")
    write(tmp_path / "main", '#!/bin/sh\nexec mmindex run "$@"\n').chmod(0o755)
    if not any("-o library.mmi" in code for _, code in examples(name)):
        mmindex.build(tmp_path / "library.msp", tmp_path / "library.mmi")
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, code in examples(name):
        for command in commands(kind, code):
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True)
            assert done.returncode == 0, f"{code}\n{done.stderr.decode(errors='replace')}"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    text = PAGES[name].read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = PAGES[name].parent / (target or name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_script_finds_what_it_imports():
    """Benchmarks and training are too slow to run here."""
    for path in (*ROOT.glob("benchmarks/*.py"), *ROOT.glob("training/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mmindex"):
                exec(ast.unparse(node), {})
