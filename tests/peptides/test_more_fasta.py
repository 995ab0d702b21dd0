"""Searching several protein databases as one."""

import io

import pytest

import mmindex
from mmindex import synthetic

from support import cli


@pytest.fixture
def folder(tmp_path):
    synthetic.write_run(tmp_path / "all.fasta", tmp_path / "run.mgf", 150)
    lines = (tmp_path / "all.fasta").read_text().splitlines(keepends=True)
    for name, part in {"a": lines[:8], "b": lines[8:20], "c": lines[20:]}.items():
        (tmp_path / f"{name}.fasta").write_text("".join(part))
    return tmp_path


def test_the_parts_find_what_the_whole_does(folder):
    more = "--fasta", "b.fasta", "--fasta", "c.fasta"
    parts = cli("identify", "a.fasta", "run.mgf", *more, cwd=folder)
    assert parts.stdout == cli("identify", "all.fasta", "run.mgf", cwd=folder).stdout
    assert "Searched a.fasta + b.fasta + c.fasta with" in parts.stderr


def test_repeats_are_left_out_and_namesakes_are_numbered(folder):
    namesake = io.BytesIO(b">protein1\nMPEPTIDEKAAAAAAAR\n")
    more = [mmindex.read_fasta(folder / "all.fasta"), namesake]
    with pytest.warns(mmindex.DataWarning) as notes:
        found = mmindex.identify(folder / "a.fasta", folder / "run.mgf", more_fasta=more)
    said = " ".join(str(one.message) for one in notes)
    assert "left out 4 proteins that an earlier database has" in said
    assert "protein1#2" in said
    assert [count for _, count in found.description.proteins.files] == [4, 56, 1]


@pytest.mark.filterwarnings("ignore:.*indexed anew")
@pytest.mark.parametrize("is_open", [False, True])
def test_an_index_takes_more_proteins(folder, is_open):
    mmindex.digest(folder / "a.fasta", folder / "a.mmp")
    more, run = [folder / "b.fasta", folder / "c.fasta"], folder / "run.mgf"
    found = mmindex.identify(folder / "a.mmp", run, more_fasta=more, open=is_open)
    whole = mmindex.identify(folder / "all.fasta", run, open=is_open)
    assert list(found["peptide"]) == list(whole["peptide"])


def test_a_few_given_decoys_do_not_stand_for_all_the_targets(folder):
    own = io.BytesIO(b">x\nMPEPTIDEKAAAAAAAR\n>DECOY_x\nRAAAAAAAKEDITPEPM\n")
    with pytest.warns(mmindex.DataWarning, match="so more were made"):
        found = mmindex.identify(folder / "all.fasta", folder / "run.mgf", more_fasta=own)
    assert len(found.accepted(0.01)) == 150
