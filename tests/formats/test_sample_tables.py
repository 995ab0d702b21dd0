import csv
import io
import random

import pytest

from mmindex.errors import InputError
from mmindex.notes import Notes
from mmindex.samples.sample_table import Samples
from mmindex.samples.table_text import read_table

RUNS = ["runs/liver/rep1.mgf", "runs/serum/rep1.mgf"]


def rows_of(text):
    return read_table(io.StringIO(text), Notes()).rows


def joined(text, files, heading="kind"):
    notes = Notes()
    samples = Samples(io.StringIO(text), files, notes)
    return [samples.value(file, heading) for file in files], "\n".join(notes.lines())


@pytest.mark.parametrize("last", ["wet", '5"', '"wet"', '"wet'])
def test_a_stray_quote_in_tsv_is_text(last):
    rows = rows_of(f'file\tkind\tn\na\t"dry\t1\nb\tdamp\t2\nc\t{last}\t3\n')
    expected = "wet" if last == '"wet"' else last
    assert rows[1:] == [["a", '"dry', "1"], ["b", "damp", "2"], ["c", expected, "3"]]


@pytest.mark.parametrize("last", ["wet,3", '5",3', '"wet",3', 'wet,3"'])
@pytest.mark.parametrize("mark", ",;")
def test_a_stray_quote_in_csv_is_refused_by_its_line(last, mark):
    with pytest.raises(InputError, match="line 2: the quote before 'dry"):
        rows_of(f'file,kind,n\na,"dry,1\nb,damp,2\nc,{last}\n'.replace(",", mark))


@pytest.mark.parametrize("mark", "\t,;")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_the_csv_module_writes_is_read_back(mark, quoting):
    choice = random.Random(1).choice
    cells = ["a", "", '"', 'a "b"', '"c', "x\ny", f"p{mark}q", "1.5", "one, two\nthree"]
    for _ in range(100):
        rows = [list("abcd"), *([str(n), choice(cells), choice(cells), "z"] for n in range(5))]
        out = io.StringIO()
        csv.writer(out, delimiter=mark, quoting=quoting).writerows(rows)
        table = read_table(io.StringIO(out.getvalue()), Notes())
        assert (table.rows, table.delimiter) == (rows, mark)
        assert table.lines[-1] == out.getvalue().count("\n")


def test_a_long_cell_leaves_the_limit_of_csv_alone():
    limit = csv.field_size_limit()
    cell = "x," * limit + "x"
    assert rows_of(f'a,b\n1,"{cell}"\n')[1] == ["1", cell]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("rows", "values", "note"),
    [
        ("liver/rep1.mgf,L", ["L", None], "no row for 1 file: 'runs/serum/rep1.mgf'"),
        ("liver/rep1.mgf,L\nserum/rep1.mgf,S", ["L", "S"], ""),
        ("D:\\Liver\\rep1.raw,L\nD:\\Serum\\rep1.raw,S", ["L", "S"], ""),
        ("rep1,any\nliver/rep1.mgf,L", ["L", "any"], ""),
        ("rep1,any", ["any", "any"], "only a shared row for 2 files"),
        ("kidney/rep1.mgf,K", [None, None], "no row for 2 files"),
    ],
)
def test_the_longest_matching_path_wins(rows, values, note):
    found, notes = joined(f"file,kind\n{rows}\n", RUNS)
    assert found == values
    assert note in notes if note else not notes


def test_paths_are_preferred_to_a_column_of_short_names():
    assert joined("id,file,kind\nrep1,liver/rep1.mgf,L\n", RUNS)[0] == ["L", None]


def test_another_folder_is_joined_only_without_rivals_and_with_a_note():
    values, notes = joined("file,kind\nraw/a.raw,A\n", ["mgf/a.mgf"])
    assert values == ["A"]
    assert "names another folder" in notes
    assert joined("file,kind\nx/a,X\ny/a,Y\n", ["z/a.mgf"])[0] == [None]


def test_rows_that_fit_equally_must_agree():
    with pytest.raises(InputError, match=r"line 3: 'a\.mgf' has another row too, on line 2"):
        joined("file,kind\nx/a,X\ny/a,Y\n", ["a.mgf"])
    assert joined("file,kind\na.raw,X\na.mzML,X\n", ["a.mgf"]) == (["X"], "")
    assert joined("file,kind\na.mgf,X\na.msp,Y\n", ["a.mgf", "a.msp"]) == (["X", "Y"], "")


@pytest.mark.parametrize("ending", [".lcd", ".qgd", ".d", ".wiff2", ".RAW", ".mzXML.gz", ""])
def test_any_ending_joins(ending):
    assert joined(f"file,kind\ns1{ending},low\n", ["s1.mzML Peak area"]) == (["low"], "")


@pytest.mark.parametrize("descriptions", ["The file\tIts kind\n", "\t\n", ""])
def test_the_descriptions_and_types_of_mzmine_are_passed_over(descriptions):
    text = f"{descriptions}TEXT\tTEXT\nFilename\tkind\na.mzML\tleaf\n"
    assert joined(text, ["a.mgf"]) == (["leaf"], "")


def test_sdrf_repeats_headings_and_files():
    text = "source name\tcomment[data file]\tcomment[m]\tcomment[m]\ns1\ta.raw\tOx\tAc\n"
    assert joined(text, ["a.mzML"], "comment[m]") == (["Ox; Ac"], "")
    values, notes = joined(text + "s2\ta.raw\tOx\tAc\n", ["a.mzML"], "source name")
    assert values == ["s1; s2"]
    assert "several samples" in notes
    with pytest.raises(InputError, match="the same heading, 'kind'"):
        joined("file,kind,kind\na,x,y\n", ["a.mgf"])


def test_a_row_of_groups_above_the_headings_is_passed_over():
    assert joined("Run,Sample,\nfilename,kind,dose\na,leaf,1\n", ["a.mgf"]) == (["leaf"], "")


def test_a_cell_that_might_hold_a_row_is_noted():
    values, notes = joined('file,kind,dose\na,"dry\nb,5",1\n', ["a.mgf"])
    assert values == ["dry\nb,5"]
    assert "lines 2 to 3 were read as one row" in notes
