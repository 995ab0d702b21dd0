"""A name that promises a format which the output does not have gets a note, before the work."""

import os

import pytest

from mmindex.cli.endings import broken_promise

from support import cli, generated_run


@pytest.mark.parametrize(
    ("command", "format"),
    [
        ("identify absent.fasta absent.mgf -o x.pep.xml", "pepXML"),
        ("identify absent.fasta absent.mgf --library x.blib", "blib"),
        ("identify absent.fasta absent.mgf --proteins x.prot.xml", "protXML"),
        ("identify absent.fasta absent.mgf --peptides x.mzid", "mzid"),
        ("denovo absent.mgf -o x.mzTab", "mzTab"),
        ("network absent.mgf -o x.cys", "CYS"),
        ("network absent.mgf --nodes x.xlsx", "XLSX"),
        ("consensus absent.mgf -o x.mzML", "mzML"),
        ("consensus absent.mgf --members x.tsv.gz", "gzip"),
        ("submass absent.fasta 400 -o x.feather", "Feather"),
        ("build absent.mgf -o x.sptxt", "sptxt"),
        ("digest absent.fasta -o x.fa", "FASTA"),
        ("info absent.mmi -o x.parquet", "Parquet"),
        ("run absent.mxs absent.txt x.csv", "CSV"),
    ],
)
def test_the_note_comes_before_the_input_is_read(tmp_path, command, format):
    note, error = cli(*command.split(), cwd=tmp_path, status=1).stderr.splitlines()
    assert f"does not write {format} here" in note
    assert "absent" in error
    assert not os.listdir(tmp_path)


def test_the_file_is_still_written_and_a_given_format_is_obeyed(tmp_path):
    job = "identify", *generated_run(tmp_path, 3)
    said = cli(*job, "--format", "pin", "-o", tmp_path / "x.parquet").stderr
    assert "holds pin, although its name ends in .parquet" in said
    assert (tmp_path / "x.parquet").read_text().startswith("SpecId")


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("a.ndjson", "jsonl"),
        ("a.xml", "graphml"),
        ("a.TSV", "tsv"),
        ("a.txt", "csv"),
        ("xml", "tsv"),
    ],
)
def test_a_name_that_promises_nothing_else(name, format):
    assert broken_promise(name, format, ()) is None
