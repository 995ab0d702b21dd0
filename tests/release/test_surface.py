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
# Of release 1.1. A table that a flag names is written to table.tsv.
LATER_COLUMNS = {
    "search db.mmi query.txt --per source -o": "query title rank sid score matched_peaks precursor_mz precursor_delta name source position query_source group hits usi",
    "annotate db.mmi run.mgf -o": "query title query_source query_id query_precursor_mz query_retention_time rank name inchikey smiles formula adduct score matched_peaks lead confidence precursor_error_ppm sid kind precursor_delta meaning reason q_value level isomers library rt_error reverse_score ri_error",
    "find db.mmi --fragment 327.1 -o": "sid name source position precursor_mz retention_time peak_1_mz peak_1_intensity",
    "annotate db.mmi run.mgf --per source -o": "name inchikey formula group spectra files of_files score q_value level blank_ratio",
    "network run.mgf -o": "node1 node2 id1 id2 score matched_peaks precursor_delta component meaning",
    "network run.mgf --library db.mmi --nodes": "node id title source precursor_mz retention_time component name inchikey smiles formula adduct library_score confidence",
    "consensus run.mgf --members": "source query title group",
    "identify proteins.fasta run.mgf -o": "source query title charge rank peptide proteins is_decoy sp xcorr cn delta_cn e_value q_value precursor_mz retention_time mass isotope_error mass_error_ppm score posterior_error mass_shift shift_site scan",
    "identify proteins.fasta run.mgf --top 2 -o": "source query title charge rank peptide proteins is_decoy sp xcorr cn delta_cn e_value q_value precursor_mz retention_time mass isotope_error mass_error_ppm score posterior_error mass_shift shift_site scan run_q_value site_probability usi",
    "identify proteins.fasta run.mgf --peptides": "peptide proteins is_decoy score q_value spectra mass_shift",
    "identify proteins.fasta run.mgf --proteins": "proteins is_decoy score q_value spectra peptides coverage",
    "identify proteins.fasta run.mgf --shifts": "mass_shift spectra name isotope_error residues",
    "identify proteins.fasta run.mgf --peptide LVNELTEFAK -o": "peptide source query title scan charge xcorr e_value verdict rival rival_protein rival_xcorr lead precursor_mz retention_time isotope_error mass_error_ppm usi",
    "identify proteins.fasta run.mgf --peptide LVNELTEFAK --per source -o": "peptide group spectra files of_files xcorr e_value usi",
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


@pytest.mark.parametrize("arguments", LATER_COLUMNS)
def test_later_columns_keep_their_places(example, arguments):
    generated_run(example, 2)
    cli(*arguments.split(), "table.tsv", cwd=example)
    header = (example / "table.tsv").read_text().partition("\n")[0]
    assert header.replace("\t", " ").startswith(LATER_COLUMNS[arguments])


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
