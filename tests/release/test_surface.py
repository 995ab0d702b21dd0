import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmindex
from mmindex.cli import COMMANDS

from release.surface import PINNED, surface
from support import cli, generated_run

COLUMNS = {
    "search db.mmi query.txt": "query title rank sid score matched_peaks precursor_mz precursor_delta name source position query_source",
    "query db.mmi query.txt --format tsv": "query sid mz intensity",
    "identify proteins.fasta run.mgf": "source query title charge rank peptide proteins is_decoy sp xcorr cn delta_cn e_value q_value precursor_mz retention_time mass isotope_error mass_error_ppm",
    "denovo run.mgf --fasta proteins.fasta": "source query title charge rank peptide score confidence residue_confidence precursor_mz retention_time mass mass_error_ppm database_peptides proteins",
    "submass proteins.fasta 400": "mass protein start end peptide error",
    "compose 400": "composition mass error permutations",
}


def test_nothing_released_is_gone_or_changed():
    assert sorted(set(json.loads(PINNED.read_text())) - surface()) == []


def test_everything_public_is_pinned():
    unpinned = sorted(surface() - set(json.loads(PINNED.read_text())))
    assert unpinned == [], "run tests/release/surface.py"


@pytest.mark.parametrize("arguments", COLUMNS)
def test_released_columns_keep_their_places(example, arguments):
    generated_run(example, 2)
    header = cli(*arguments.split(), cwd=example).stdout.partition("\n")[0]
    assert header.replace("\t", " ").startswith(COLUMNS[arguments])


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command):
    assert f"Example:\n    mmindex {command}" in cli(command, "--help").stdout


def test_the_type_checker_sees_every_lazy_name():
    source = Path(mmindex.__file__).read_text()
    assert all(f"import {name} as {name}\n" in source for name in mmindex.__all__)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("sea", "search"),
        ("denovo --met", "--method"),
        ("search --mode h", "hybrid"),
        ("info x", "-o default"),
    ],
)
def test_bash_completes_commands_flags_choices_and_files(words, expected):
    script = f"""
        PATH={Path(sys.executable).parent}:$PATH
        eval "$(_MMINDEX_COMPLETE=bash_source mmindex)"
        compopt() {{ echo "$@"; }}
        COMP_WORDS=(mmindex {words}) COMP_CWORD={len(words.split())}
        _mmindex_completion mmindex
        echo "${{COMPREPLY[@]}}"
    """
    assert subprocess.check_output(["bash", "-c", script], text=True).strip() == expected
