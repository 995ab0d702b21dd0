"""The same idea has the same flag, unit and column in every command."""

import gzip
import json
import runpy
from collections import defaultdict

import click
import pytest
from click.testing import CliRunner

import mmindex
from mmindex.cli import COMMANDS, cli, mix_ups

from support import ROOT, generated_run, write

FLAGS = [
    (name, one)
    for name in COMMANDS
    for one in cli.get_command(None, name).params
    if isinstance(one, click.Option) and not one.hidden
]
# Released flags whose value is of another kind in these commands. Add no more.
RELEASED_EXCEPTIONS = {
    "--library": {"identify"},  # an output, which is now --write-library
    "--output": {"build", "digest"},  # an index
    "--per": {"search", "find", "network"},  # any stored field too, or only a column
}
UNITS = {
    "DA": ("300", "300Da", 300),
    "PPM": ("-5", "-5ppm", -5),
    "PERCENT": ("5", "5%", 5),
    "SHARE": ("0.05", "5%", 0.05),
    "Q": ("0.01", "1%", 0.01),
}


def run(*arguments):
    """In this process. An error of mmindex is raised."""
    done = CliRunner().invoke(cli, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def test_a_flag_takes_the_same_kind_of_value_in_every_command():
    values = defaultdict(set)
    for name, flag in FLAGS:
        for spelling in flag.opts:
            if spelling != "-o" and name not in RELEASED_EXCEPTIONS.get(spelling, ()):
                values[spelling].add((flag.is_flag, flag.metavar))
    assert {spelling: kinds for spelling, kinds in values.items() if len(kinds) > 1} == {}


def test_a_number_may_be_typed_with_its_unit():
    tried = 0
    for name, flag in FLAGS:
        if unit := UNITS.get((flag.metavar or "").partition("|")[0]):
            bare, with_unit, value = unit
            assert flag.type(bare) == flag.type(with_unit) == value, (name, flag.opts)
            tried += 1
    assert tried >= 15


def test_every_tolerance_needs_its_unit():
    for _, flag in FLAGS:
        if flag.opts[0].endswith("tolerance") and flag.opts[0] != "--ri-tolerance":
            for text in ("10s", "0.2min") if flag.name == "rt_tolerance" else ("0.1Da", "10ppm"):
                assert flag.type(text) == text
            with pytest.raises(click.BadParameter, match="a number and its unit"):
                flag.type("10")


@pytest.mark.parametrize(
    ("name", "usual", "released"),
    [
        ("compose", "--top", "--limit"),
        ("denovo", "--top-peaks", "--peaks"),
        ("find", "--precursor-mz", "--precursor"),
        ("annotate", "--query-polarity", "--polarity"),
        ("network", "--query-polarity", "--polarity"),
    ],
)
def test_a_released_spelling_stands_beside_the_usual_one(name, usual, released):
    assert [usual, released] in [flag.opts for command, flag in FLAGS if command == name]


def test_a_column_has_one_type_and_times_are_in_seconds():
    types = defaultdict(set)
    for columns in runpy.run_path(str(ROOT / "docs/make_reference.py"))["RESULTS"].values():
        for column in columns:
            types[column.name].add(column.kind)
            if column.name.endswith("retention_time"):
                assert "seconds" in column.meaning
    # A consensus group is a number, and a group of --per is a name.
    assert [name for name, own in types.items() if len(own) > 1] == ["group"]


def test_info_takes_a_format_as_other_commands_do(example, monkeypatch):
    monkeypatch.chdir(example)
    for flags in ("-o a.json", "-o b --format JSON", "-o c --json"):
        run("info", "db.mmi", *flags.split())
        assert json.loads((example / flags.split()[1]).read_text())["spectra"] == 3


@pytest.mark.parametrize(
    ("flag", "content", "advice"),
    [
        ("--library", b"Name: PEPTIDEK/2\nNum Peaks: 1\n100 1\n", "in place of FASTA"),
        ("--library", gzip.compress(b"Name: PEPTIDEK/2\n"), "in place of FASTA"),
        ("--proteins", b"; a comment\n>one\nPEPTIDEK\n", "give --fasta"),
        ("--proteins", gzip.compress(b">one\nPEPTIDEK\n"), "give --fasta"),
        ("--peptides", b"peptide\r\nLVNEM[+15.99]TEFAK\r\n", "give --peptide"),
    ],
    ids=["msp", "msp.gz", "fasta", "fasta.gz", "list"],
)
def test_an_output_that_sounds_like_an_input_does_not_replace_one(tmp_path, flag, content, advice):
    mine, job = write(tmp_path / "mine", content), generated_run(tmp_path, 2)
    before = set(tmp_path.iterdir())
    with pytest.raises(mmindex.UsageError, match=advice):
        run("identify", *job, flag, mine, "-o", tmp_path / "hits")
    assert (mine.read_bytes(), set(tmp_path.iterdir())) == (content, before)


@pytest.mark.parametrize("ending", ["tsv", "csv", "json", "jsonl", "table"])
def test_identify_replaces_what_it_wrote_itself(tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    job = "identify", *generated_run(tmp_path, 3), "--no-auto", "--fdr", "0.9", "-o", "hits"
    tables = "--peptides", f"a.{ending}", "--proteins", f"b.{ending}"
    run(*job, *tables, "--write-library", write(tmp_path / "own.msp", "anything"))
    written = (tmp_path / "own.msp").read_bytes()
    run(*job, *tables, "--library", "own.msp")
    assert b"Num Peaks" in written
    assert (tmp_path / "own.msp").read_bytes() == written


def test_a_long_table_is_not_taken_for_a_list_wherever_it_is_cut(tmp_path):
    for padding in range(12):
        table = write(tmp_path / "t", "peptide\t" + "x" * padding + "\nPEPTIDEK\tp" * 7000)
        mix_ups.refuse_sequences("--peptides", str(table))


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("compose 400 -o db.mmi", "db.mmi is an index"),
        ("identify proteins.fasta run.mgf -o x --write-library db.mmi", "db.mmi is an index"),
        ("identify proteins.fasta run.mgf -o x --shifts -50:200", "give --shift-range -50:200"),
        ("find db.mmi --fragment 327.1 --metadata t.tsv -o t.tsv", "cannot also be an input"),
    ],
)
def test_other_mix_ups_are_refused(example, monkeypatch, arguments, why):
    monkeypatch.chdir(example)
    write(example / "t.tsv", "filename\tgroup\ndb.mxs\ta\n")
    with pytest.raises(mmindex.UsageError, match=why):
        run(*arguments.split())
    assert len(mmindex.open("db.mmi")) == 3
