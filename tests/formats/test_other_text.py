import json
import os

import pytest

import mmindex

from support import cli, peaks_of, refusal, write

PEAKS = [(100.5, 10), (200.25, 2000.5)]
LINES = "100.5 10\n200.25 2000.5\n"
MASSBANK = (
    "ACCESSION: X1\nRECORD_TITLE: T\nCH$NAME: N\nAC$MASS_SPECTROMETRY: ION_MODE NEGATIVE\n"
    "AC$CHROMATOGRAPHY: RETENTION_TIME 1.5 min\nMS$FOCUSED_ION: PRECURSOR_M/Z 500.5\n"
    "MS$FOCUSED_ION: PRECURSOR_TYPE [M-H]-\nPK$ANNOTATION: m/z formula\n  77.1 C6H5\n"
    "PK$NUM_PEAK: 2\nPK$PEAK: m/z int. rel.int.\n  100.5 10 5\n  200.25 2000.5 999\n//\n"
)
LIBRARY = (
    "<mzSpecLib>\n<AttributeSet Spectrum=all>\nMS:1000465|scan polarity=MS:1000130|positive scan\n"
)
ENTRY = (
    "<Spectrum=7>\nMS:1003061|library spectrum name=a=b\nMS:1000744|selected ion m/z=500.5\n"
    "[1]MS:1000894|retention time=90\n[1]UO:0000000|unit=UO:0000010|second\n"
    f"MS:1003059|number of peaks=2\n<Analyte=1>\nMS:1000041|charge state=2\n<Peaks>\n{LINES}\n"
)


@pytest.mark.parametrize(
    ("name", "head", "record", "facts"),
    [
        (
            "a",
            "H\tExtractor\tx\n",
            f"S\t01\t01\t500.5\nI\tRTime\t1.5\nZ\t2\t1000\nZ\t3\t1499.5\n{LINES}",
            ("scan=1", (2, 3), None, 90),
        ),
        ("a", "", f"S 1 1\nZ 2 999.99272353\n{LINES}", ("scan=1", 2, None, None)),
        ("a.dta", "", f"999.99272353 2\n{LINES}\n", (None, 2, None, None)),
        ("a.dta", "", f"999.99272353 2\n{LINES}\n".replace("\n", "\n\n"), (None, 2, None, None)),
        (
            "a_dta.txt",
            "",
            f'====== "x.dta" ======\n999.99272353 2 scan=1\n{LINES}\n',
            ("x.dta", 2, None, None),
        ),
        ("a", "", f"500.5 8000 2.0\n{LINES}\n", (None, 2, None, None)),
        ("a", "", MASSBANK, ("T", -1, "negative", 90)),
        ("a", LIBRARY, ENTRY, ("a=b", 2, "positive", 90)),
    ],
    ids=["ms2", "ms2 by Z", "dta", "spaced dta", "titled dta", "pkl", "massbank", "mzspeclib"],
)
@pytest.mark.filterwarnings("ignore:.*read as DTA")
def test_three_records(tmp_path, name, head, record, facts):
    spectra = list(mmindex.read(write(tmp_path / name, head + record * 3)))
    assert [spectrum.position for spectrum in spectra] == [0, 1, 2]
    for s in spectra:
        assert (s.title, s.charge, s.polarity, s.retention_time) == facts
        assert (s.precursor_mz, peaks_of(s)) == (pytest.approx(500.5), PEAKS)


def test_a_dta_with_another_name_is_recognised_and_noted(tmp_path):
    with pytest.warns(mmindex.DataWarning, match="read as DTA"):
        (spectrum,) = mmindex.read(write(tmp_path / "a", f"500.5 1\n{LINES}300 1\n"))
    assert (spectrum.precursor_mz, len(spectrum)) == (500.5, 3)


@pytest.mark.parametrize(
    "content", [MASSBANK[:-3], LIBRARY + ENTRY[:-16], LIBRARY + ENTRY[:40], '{"mz":[1],"inten']
)
def test_a_last_record_that_is_cut_is_an_error(tmp_path, content):
    with pytest.raises(mmindex.InputError, match="ends in the middle"):
        list(mmindex.read(write(tmp_path / "a", content)))


def test_a_damaged_record_names_its_line(tmp_path):
    path = write(tmp_path / "a", f"S 1 1 5\n1 1\nS 2 2 5\n1 x\nS 3 3 5\n{LINES}")
    with pytest.warns(mmindex.DataWarning, match="a: line 4"):
        assert [spectrum.position for spectrum in mmindex.read(path)] == [0, 2]


@pytest.mark.parametrize(
    "table",
    [
        LINES,
        "m/z,intensity\n100.5,10\n200.25,2000.5\n,\n",
        "My sample\n\nMass\tAbundance\tRelative\n100,5\t10\t0,5\n200,25\t2000,5\t100\n",
        "sep=;\n100,5;10\n200,25;2.000,5\n",
        '"m/z","I"\n"100.5","10"\n"200.25","2,000.5"\n',
        '"100,5","10"\n"200,25","2000,5"\n',
        "No.,Intensity,m/z\n1,10,100.5\n2,2000.5,200.25\n",
        ",100.5,10\n,200.25,2000.5\n",
        "100.5, 10\n200.25, 2000.5\n",
        "100,5 10\n200,25 2000,5\n",
    ],
)
def test_peak_lists_from_spreadsheets(tmp_path, table):
    (spectrum,) = mmindex.read(write(tmp_path / "a", table))
    assert peaks_of(spectrum) == PEAKS


@pytest.mark.parametrize("first", ["#N/A\t5", "#VALUE!\t5", "about 50.5\t5"])
def test_a_bad_first_peak_is_no_comment_or_title(tmp_path, first):
    with pytest.raises(mmindex.InputError, match="line 1: .* is not a number"):
        list(mmindex.read(write(tmp_path / "a", f"{first}\n{LINES}")))


def test_an_empty_library_file_is_no_empty_query(tmp_path):
    with pytest.raises(mmindex.InputError, match="the file is empty"):
        list(mmindex.read(write(tmp_path / "a.mgf", "")))


def test_whole_numbers_are_quantised_only_for_query(example):
    path = write(example / "whole.txt", "327 5\n")
    cli("build", path, "-o", example / "da.mmi")
    cli("build", path, "-o", example / "steps.mmi", "--mz-units", "quantised")
    assert peaks_of(mmindex.open(example / "da.mmi")[0]) == [(327, 5)]
    assert peaks_of(mmindex.open(example / "steps.mmi")[0]) == [(16.35, 5)]
    done = cli("query", example / "steps.mmi", path)
    assert json.loads(done.stdout) == [{"0": [[327, 100]]}]
    assert "taken as quantised" in done.stderr


def test_a_folder_is_read_in_order_and_other_files_are_noted(tmp_path):
    (tmp_path / "in/sub").mkdir(parents=True)
    for name, content in {
        "b": MASSBANK,
        "sub/c": LINES,
        "a": "",
        "notes": "Hello",
        ".x": LINES,
    }.items():
        write(tmp_path / "in" / name, content)
    done = cli("build", "in", "-", "-o", "out.mmi", cwd=tmp_path, input=LINES)
    assert f"in{os.sep}a: no spectra: the file is empty" in done.stderr
    assert f"in{os.sep}notes: line 1: not a known format" in done.stderr
    sources = [os.path.join("in", "b"), os.path.join("in", "sub", "c"), "<stdin>"]
    assert [s.source for s in mmindex.open(tmp_path / "out.mmi")] == sources
    assert "no spectra: the file is empty" in refusal(
        "build", "in/a", "-o", "none.mmi", cwd=tmp_path
    )
