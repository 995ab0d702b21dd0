"""Corners of the formats where a reader could give a wrong value and say nothing."""

import base64
import io
import json
import random
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest

import mmindex
from mmindex import DataWarning
from mmindex.formats.mzml import arrays as mzml_arrays
from mmindex.formats.readers.fasta import read_entries
from mmindex.formats.sources import source
from mmindex.formats.sources.source import zstd
from mmindex.formats.text import lines as text
from mmindex.notes import Notes
from mmindex.samples.sample_table import read_table

from support import write


def read(content, **options):
    content = content if isinstance(content, bytes) else content.encode()
    return list(mmindex.read(io.BytesIO(content), **options))


@pytest.mark.parametrize(
    ("lines", "polarity"),
    [
        ("PEPMASS=301\nCHARGE=-0", "negative"),
        ("PEPMASS=301\nCHARGE=0-", "negative"),
        ("PEPMASS=301 50 0-", "negative"),
        ("PEPMASS=301\nCHARGE=0", None),
        ("PEPMASS=301\nCHARGE=-0\nIONMODE=positive", "positive"),
    ],
)
def test_the_sign_of_an_unknown_charge(lines, polarity):
    (spectrum,) = read(f"BEGIN IONS\n{lines}\n61 20\nEND IONS\n")
    assert (spectrum.polarity, spectrum.charge) == (polarity, None)


@pytest.mark.parametrize(
    "line",
    [
        "RETENTIONTIMEINSECONDS: 312",
        "Retention_time_in_minutes: 5.2",
        "Comment: Parent=201.1 RTINSECONDS=312 Scan=4",
        'Comments: "a=b" "RTINSECONDS=312"',
        "Comment: Scan=4;RTINSECONDS=312;x=1",
    ],
)
def test_retention_times_of_msp(line):
    assert read(f"Name: a\n{line}\nNum Peaks: 1\n61 20\n")[0].retention_time == 312


@pytest.mark.parametrize(
    "wrapped", ["[2TMS]\nBatch=7", "2,4-dinitro", "12 34\nMW: 200", "(see 1:2)", "- 5\n1 2\n3 4"]
)
@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_wrapped_comment_is_text(wrapped, gap, monkeypatch):
    record = f"Name: a\nPrecursorMZ: 201.1\nComment: b\n{wrapped}\nNum Peaks: 2\n73 9\n147 3\n{gap}"
    for size in (1 << 20, 7, 31):  # wherever the file is cut into chunks
        monkeypatch.setattr(source, "_FIRST_BYTES", size)
        monkeypatch.setattr(source.Source.read, "__defaults__", (size,))
        found = read(record * 5, input_format="msp", strict=True)
        assert [(s.title, s.precursor_mz, s.mz.tolist()) for s in found] == [
            ("a", 201.1, [73, 147])
        ] * 5


HEADS_AND_TAILS = {
    "msp": ("Name: n{0}\nPrecursorMZ: {0}\nNum Peaks: 6\n", "\n"),
    "sptxt": ("Name: n{0}\nPrecursorMZ: {0}\nNumPeaks: 6\n", ""),
    "mgf": ("BEGIN IONS\nPEPMASS={0}\n", "END IONS\n"),
    "ms2": ("S\t1\t1\t{0}\nZ\t1\t{0}\n", ""),
    "pkl": ("{0} 50 1\n", "\n"),
    "dta": ("{0} 1\n", "\n"),
    "sirius": (">compound a\n>parentmass {0}\n>ms2\n", "\n"),
    "massbank": ("ACCESSION: a\nMS$FOCUSED_ION: PRECURSOR_M/Z {0}\nPK$PEAK: m/z int.\n", "//\n"),
    "mzspeclib": ("<Spectrum=1>\nMS:1000744|selected ion m/z={0}\n<Peaks>\n", ""),
}


@pytest.mark.parametrize("format", HEADS_AND_TAILS)
@pytest.mark.parametrize("stray", ["oops", "note: x", "[2TMS]", "70 x\nnote: y\n71 1\nmore: z"])
def test_no_part_of_a_skipped_record_is_read(format, stray, monkeypatch):
    head, tail = HEADS_AND_TAILS[format]
    peaks = [f"{mz} 5\n" for mz in range(60, 66)]
    for at in range(1, 6):
        damaged = [*peaks[:at], stray + "\n", *peaks[at:]]
        content = "".join(
            head.format(mz) + "".join(own) + tail
            for mz, own in ((401, peaks), (402, damaged), (403, peaks))
        )
        if format in ("msp", "sptxt"):
            monkeypatch.setattr(source, "_FIRST_BYTES", 9 * at)
            monkeypatch.setattr(source.Source.read, "__defaults__", (9 * at,))
        with pytest.warns(DataWarning, match="skipped 1 damaged record"):
            found = read(content, input_format=format)
        assert [(s.precursor_mz, len(s.mz), s.position) for s in found] == [
            (401, 6, 0),
            (403, 6, 2),
        ]


def test_msp_records_without_counts_or_names_stay_apart():
    found = read("Name: a\n1 2\nName: b\nNum Peaks: 1\n3 4\nID: c\nNum Peaks: 1\n5 6\n")
    assert [s.mz.tolist() for s in found] == [[1], [3], [5]]


def library(*entries, sets=""):
    spectra = (f"<Spectrum={n}>\n{one}\n<Peaks>\n60\t100\n" for n, one in enumerate(entries))
    return f"<mzSpecLib>\n{sets}{''.join(spectra)}"


def json_library(*entries, **sets):
    spectra = [{"attributes": one, "mzs": [60], "intensities": [1]} for one in entries]
    return json.dumps({"spectra": spectra, "spectrum_attribute_sets": sets})


@pytest.mark.parametrize("decoy", range(1003192, 1003197))
def test_decoys_of_mzspeclib_are_left_out(decoy):
    origin = "MS:1003072|origin="
    as_text = library(
        f"{origin}MS:{decoy}|x",
        "MS:1003212|set=FAKE",
        f"MS:1003212|set=FAKE\n{origin}MS:1003073|observed spectrum",
        f"MS:{decoy}|x",
        sets=f"<AttributeSet Spectrum=FAKE>\n{origin}MS:{decoy}|x\n",
    )
    term = {"accession": "MS:1003072", "name": "origin", "value": "x"}
    as_json = json_library(
        [term | {"value_accession": f"MS:{decoy}"}],
        [{"accession": "MS:1003212", "name": "set", "value": "FAKE"}],
        [term],
        [{"accession": f"MS:{decoy}", "name": "x"}],
        FAKE=[term | {"value": f"MS:{decoy}|x"}],
    )
    for content in (as_text, as_json):
        with pytest.warns(DataWarning, match="3 spectra that the library marks as decoys"):
            assert [one.position for one in read(content)] == [2]


def test_adducts_and_free_form_attributes_of_mzspeclib():
    pairs = {"retention_time": 312.0, "adduct": "[M-H]-", "ms_level": 1, "precursor_mz": 400.2}
    free = "\n".join(
        f"[{n}]MS:1003275|name={key}\n[{n}]MS:1003276|value={value}"
        for n, (key, value) in enumerate(pairs.items(), 1)
    )
    anion = "MS:1000041|charge state=1\n<Analyte=1>\nMS:1002813|adduct ion formula=[M-H]-"
    found = read(library(anion, "MS:1002813|adduct=[M+H]+", free), ms_level="all")
    assert [(s.charge, s.polarity) for s in found] == [
        (-1, "negative"),
        (1, "positive"),
        (-1, "negative"),
    ]
    assert (found[2].retention_time, found[2].ms_level, found[2].precursor_mz) == (312, 1, 400.2)


def test_a_term_of_mzspeclib_may_lack_a_value():
    nameless = {"accession": "MS:1003061", "name": "library spectrum name", "value": None}
    found = read(json_library([{"accession": "MS:1000129", "name": "x"}], [nameless]), strict=True)
    assert [(s.title or None, s.polarity) for s in found] == [(None, "negative"), (None, None)]


def test_compounds_in_a_transition_list():
    found = read(
        "PrecursorMz,ProductMz,LibraryIntensity,PeptideSequence,CompoundName,Adducts,PrecursorCharge\n"
        "400.2,60,9,,acid,[M-H]-,1\n400.2,61,9,,isomer,[M+2H]2+,\n400.2,62,9,PEPK,,,2\n"
    )
    assert [(s.title, s.charge, s.polarity, s.field("adduct")) for s in found] == [
        ("acid", -1, "negative", "[M-H]-"),
        ("isomer", 2, "positive", "[M+2H]2+"),
        ("PEPK/2", 2, None, None),
    ]


def test_transitions_that_do_not_detect_are_passed_over():
    with pytest.warns(DataWarning, match="passed over 1 row whose DetectingTransition is 0"):
        (spectrum,) = read(
            "PrecursorMz,ProductMz,LibraryIntensity,DetectingTransition\n"
            "400.2,300,900,1\n400.2,333,-101,0\n400.2,420,500,1\n"
        )
    assert spectrum.mz.tolist() == [300, 420]


def test_a_comment_does_not_end_a_list_of_sirius():
    with pytest.warns(DataWarning, match="left out 1 spectrum of MS1"):
        (spectrum,) = read(
            ">compound a\n>ms1\n400 9\n# isotopes\n401 2\n\n>collision 20\n60 9\n#\n# weak\n97 5\n"
        )
    assert spectrum.mz.tolist() == [60, 97]


@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_signals_of_mzmine(form):
    (spectrum,) = read(form.format('{"precursor_mz":400.2,"signals":[[60,100],[97,110]]}'))
    assert (spectrum.precursor_mz, spectrum.mz.tolist()) == (400.2, [60, 97])


@pytest.mark.parametrize(("count", "width"), [(255, 1), (256, 1), (256, 2), (257, 2), (65536, 4)])
def test_the_width_of_a_dictionarys_indices(count, width):
    def shuffled(numbers):
        return numbers.view(np.uint8).reshape(len(numbers), -1).T.tobytes()

    values, indices = np.arange(count) / 2, np.arange(count + 3) % count
    data = np.array([16 + 8 * count, count], "<u8").tobytes() + shuffled(values)
    packed = base64.b64encode(zstd().compress(data + shuffled(indices.astype(f"<u{width}"))))
    found = mzml_arrays.values_of(packed.decode(), {"MS:1003782", "MS:1000523"}, str(count + 3))
    assert found.tolist() == values[indices].tolist()


METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize("method", METHODS)
def test_a_zipped_fasta_file_and_table(method, tmp_path):
    extras = {"__MACOSX/._p": "x", "in/": "", "README.md": "x"}
    fasta = write(tmp_path / "p.zip", zipped({"in/p.fasta": ">a\nPEPK\n"} | extras, method))
    assert list(read_entries(fasta, Notes())) == [("a", b"PEPK")]
    table = io.BytesIO(zipped({"t.csv": "file,site\na,north\n"}, method))
    assert read_table(table, Notes()).rows == [["file", "site"], ["a", "north"]]


@pytest.mark.parametrize(
    ("members", "why"),
    [
        ({"a.csv": "x", "b.csv": "y"}, "has 2 files, where one is needed: 'a.csv', 'b.csv'"),
        ({"folder/": ""}, "has no files"),
        ({"[Content_Types].xml": "<a/>", "xl/workbook.xml": "<a/>"}, "this is a workbook"),
    ],
)
def test_archives_that_are_not_one_file(members, why, tmp_path):
    content = zipped(members)
    for reader in (read_table, lambda *given: list(read_entries(*given))):
        for input in (io.BytesIO(content), write(tmp_path / "t.zip", content)):
            with pytest.raises(mmindex.Error, match=why):
                reader(input, Notes())


@pytest.mark.parametrize("method", METHODS[2:])
def test_a_member_is_not_unpacked_past_the_limit_of_a_line(method, monkeypatch):
    content = zipped({"a.mgf": b"BEGIN IONS\nTITLE=" + b"a" * 48_000_000}, method)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1 << 20)
    tracemalloc.start()
    try:
        with pytest.raises(mmindex.Error, match="a line longer than"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 32_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", METHODS[2:])
def test_a_damaged_member_is_an_error_or_reads_the_same(method):
    rng = random.Random(0)
    mgf = "".join(f"BEGIN IONS\n{rng.randrange(999)} 1\nEND IONS\n" for _ in range(20))
    content, expected = zipped({"a.mgf": mgf}, method), [s.mz[0] for s in read(mgf)]
    refused = 0
    for at in range(4, len(content)):
        changed = bytearray(content)
        changed[at] ^= 1 << rng.randrange(8)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                assert [s.mz[0] for s in read(bytes(changed))] == expected
        except mmindex.Error:
            refused += 1
    assert refused > len(content) / 2
