"""Child processes do the work, and none fails unnoticed."""

import os
import sys
from contextlib import closing
from functools import partial

import pytest

import mmindex
from mmindex.formats import many_files
from mmindex.system.subprocesses import Subprocesses

from support import generated_mgf, windows_lacks, write


def test_the_work_is_done_in_another_process():
    with closing(Subprocesses()) as children:
        assert children.call(os.getpid) != os.getpid()
    assert not children.problems


def test_an_error_of_the_work_is_raised():
    with closing(Subprocesses()) as children, pytest.raises(ValueError, match="leaf"):
        children.call(partial(int, "leaf"))
    assert "ValueError" in children.problems.pop()


@pytest.mark.parametrize(
    ("script", "told"),
    [
        pytest.param("echo no memory >&2", "no memory", marks=windows_lacks("shell scripts")),
        pytest.param("exit 3", "exit status 3", marks=windows_lacks("shell scripts")),
        (None, "could not start"),
    ],
)
def test_a_build_tells_of_failed_children_and_loses_nothing(tmp_path, monkeypatch, script, told):
    python = tmp_path / "python"
    if script:
        write(python, f"#!/bin/sh\n{script}\n")
        python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(many_files, "_FILES_FOR_PROCESSES", 1)
    inputs = [tmp_path / f"{number}.mgf" for number in range(4)]
    for seed, path in enumerate(inputs):
        generated_mgf(path, 2, seed)
    with pytest.warns(mmindex.DataWarning, match=told):
        mmindex.build(inputs, tmp_path / "out.mmi", threads=2)
    assert len(mmindex.open(tmp_path / "out.mmi")) == 8
