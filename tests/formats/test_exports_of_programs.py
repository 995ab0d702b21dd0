"""What other programs write, in their layouts and with invented values, and messages about it."""

import io

import numpy as np
import pytest

import mmindex
from mmindex.errors import InputError, excerpt
from mmindex.formats.readers.fasta import read_entries
from mmindex.notes import Notes
from mmindex.samples.feature_joining import feature_rows
from mmindex.samples.feature_table import read_features
from mmindex.samples.sample_table import Samples
from mmindex.samples.table_text import read_table
from mmindex.tables.columns import Column
from mmindex.tables.frame import Frame


def text(*lines):
    return io.StringIO("\n".join(lines) + "\n")


@pytest.mark.parametrize(
    ("fields", "feature_id"),
    [
        ("Name: Unknown|ID=12|MZ=200", "12"),
        ("Name: x\nComment: |PEAKID=0|MS1SCAN=4", "0"),
        ("Name: x\nComment: ID=7", "7"),
        ("Name: Cluster_1 NS=30 Id=mascot Score=1.07", None),
        ("Name: x\nComment: Id=mascot", None),
        ("Name: x\nComment: 1.52_250.1234m/z", "1.52_250.1234m/z"),
        ("Name: x\nComment: 1.52_249.1161n", "1.52_249.1161n"),
        ("Name: x\nComment: 2021_03 new column", None),
        ("Name: x\nComment: _n", None),
        ("Name: x\nComment: n", None),
    ],
)
def test_what_counts_as_a_feature_id(fields, feature_id):
    (spectrum,) = mmindex.read(text(fields, "Num Peaks: 1", "100 5"))
    assert spectrum.field("feature_id") == feature_id


PROGENESIS = (
    ",,,,,Normalised abundance,,Raw abundance,,,",
    ",,,,,fed,starved,fed,starved,,",
    "Compound,Neutral mass (Da),m/z,Retention time (min),Minimum CV%,a,b,a,b,Adducts,Score",
    "1.50_250.1234m/z,,250.1234,1.5,---,11.5,0,10.5,0,,",
    '2.00_300.1000n,300.1,301.1073,2,---,22.5,33.5,20.5,30.5,"M+H, M+Na",41.2',
)


def test_progenesis_gives_its_raw_abundances():
    table = read_features(text(*PROGENESIS), Notes())
    assert table.ids == ["1.50_250.1234m/z", "2.00_300.1000n"]
    assert table.mz.tolist() == [250.1234, 301.1073]
    assert table.retention_time.tolist() == [90, 120]
    assert {name: own.tolist() for name, own in table.areas.items()} == {
        "a": [10.5, 20.5],
        "b": [0, 30.5],
    }


def test_progenesis_with_only_normalised_abundances():
    lines = (",,Normalised abundance,", ",,fed,", "Compound,m/z,a,b", "1.5_250.1m/z,250.1,11.5,2")
    areas = read_features(text(*lines), Notes()).areas
    assert {name: own.tolist() for name, own in areas.items()} == {"a": [11.5], "b": [2]}


def test_a_row_with_several_adducts_needs_only_one_to_agree():
    table, notes = read_features(text(*PROGENESIS), Notes()), Notes()
    ids = [["2.00_300.1000n"] * 3]
    rows = feature_rows(table, ids, np.array([323.0892, 301.1073, 339.0632]), notes)
    assert rows.tolist() == [1, 1, 1]
    assert not any("differ" in line for line in notes.lines())
    with pytest.raises(InputError, match="not of these spectra"):
        feature_rows(table, ids, np.array([523.0, 501.0, 539.0]), notes)


def test_progenesis_with_decimal_commas():
    lines = (";;Normalised abundance", ";;fed", "Compound;m/z;a", "1,50_250,1234m/z;250,1234;11,5")
    table = read_features(text(*lines), Notes())
    (spectrum,) = mmindex.read(text("Name: x", "Comment: 1,50_250,1234m/z", "Num Peaks: 1", "9 5"))
    assert table.ids == [spectrum.field("feature_id")]
    assert (table.mz.tolist(), table.areas["a"].tolist()) == ([250.1234], [11.5])


def test_one_huge_row_does_not_widen_all_the_others():
    with pytest.raises(InputError, match="line 2: this row has 2,001 cells"):
        read_table(text("a,b", "x," * 2000, *["1,2"] * 2000), Notes())


@pytest.mark.parametrize("row", ["a.mzML\tleaf\tdry\tyes", "a.mzML\tleaf\t3\t4"])
def test_a_sample_table_is_not_taken_for_spectra(row):
    with pytest.raises(InputError, match="line 1: this looks like a table"):
        list(mmindex.read(text("filename\torgan\tx\ty", row)))


def test_a_wide_result_is_shown_briefly():
    frame = Frame({Column(f"c{n}", float, ""): np.array([0.00212314225]) for n in range(40)})
    assert repr(frame).endswith("c29 and 10 more columns>")
    assert "<td>0.0021</td>" in frame._repr_html_()


def test_the_descriptions_of_a_fasta_file():
    fasta, found = text(">P1 Serum albumin ", "MKW", ">P2", "MKV", ">P1 again", "MKA"), {}
    assert len(list(read_entries(fasta, Notes(), found))) == 3
    assert found == {"P1": "Serum albumin", "P2": ""}


def test_a_table_in_a_markdown_fence():
    table = read_features(text("```csv", "id,a.mzML", "7,100", "```"), Notes())
    assert table.ids == ["7"]


def test_sdrf_below_its_comment_lines():
    table = text(
        *("#fileformat=SDRF", "#version=v1.1.0"),
        "source\tcharacteristics[age]\tcharacteristics[age]\tcomment[label]\tcomment[data file]",
        "s1\t40Y\t40Y\tAC=MS:1002038;NT=label free sample\ta.raw",
    )
    assert Samples(table, ["a.mzML"], Notes()).value("a.mzML", "characteristics[age]") == "40Y"


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        (r"D:\runs\new.mgf", r"'D:\runs\new.mgf'"),
        ("5'-AMP", '"5\'-AMP"'),
        ("a\tb\x1b[2J", r"'a\tb\x1b[2J'"),
        ("m/z, " * 20, f"'{('m/z, ' * 20)[:47]}...'"),
        ("D:\\My runs\\" + "x" * 60 + "\\a.mgf", "'..." + "x" * 41 + "\\a.mgf'"),
        ("runs/" + "x" * 60 + "/a.mgf", "'..." + "x" * 41 + "/a.mgf'"),
    ],
)
def test_a_message_quotes_text_as_it_was_typed(given, shown):
    assert excerpt(given) == shown
