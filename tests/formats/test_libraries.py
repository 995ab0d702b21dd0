"""The formats that libraries come in, their containers, and those that are only recognised."""

import base64
import gzip
import io
import json
import sqlite3
import zipfile

import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning, InputError
from mmindex.formats.json import stream as json_stream
from mmindex.formats.mzml.arrays import values_of
from mmindex.formats.sources import source
from mmindex.formats.sources.source import zstd
from mmindex.formats.text.records import Damaged
from mmindex.index import layout, segments

from support import cli, generated_mgf, peaks_of, refusal, shared, write

pytestmark = pytest.mark.filterwarnings("error::mmindex.errors.DataWarning")
PEAKS = [(50.5, 1.0), (60.25, 20.0)]
DIALECTS = {
    "GNPS": {
        "Compound_Name": "é",
        "Precursor_MZ": "99.5",
        "Adduct": "M-H",
        "Smiles": "CCO",
        "peaks_json": json.dumps(PEAKS),
    },
    "matchms": {
        "compound_name": "é",
        "precursor_mz": 99.5,
        "charge": -1,
        "smiles": "CCO",
        "retention_time": 90,
        "peaks_json": PEAKS,
    },
    "mzmine": {
        "compound_name": "é",
        "precursor_mz": 99.5,
        "adduct": "[M-H]-",
        "smiles": "CCO",
        "rt": 1.5,
        "peaks": PEAKS,
    },
    "MoNA": {
        "compound": [{"names": [{"name": "é"}], "metaData": [{"name": "SMILES", "value": "CCO"}]}],
        "metaData": [
            {"name": "precursor m/z", "value": 99.5},
            {"name": "precursor type", "value": "[M-H]-"},
        ],
        "spectrum": "50.5:1 60.25:20",
    },
}
LAYOUTS = {
    "array": lambda items: json.dumps(items, ensure_ascii=False),
    "indented": lambda items: json.dumps(items, indent=1),
    "wrapped": lambda items: json.dumps({"version": 1.25, "spectra": items}),
    "lines": lambda items: "# a comment\n" + "".join(json.dumps(one) + "\n" for one in items),
    "one after another": lambda items: "".join(json.dumps(one, indent=1) for one in items),
}
MGF = "BEGIN IONS\nTITLE=%s\nPEPMASS=99.5\n50.5 1\nEND IONS\n"


def read(content, **options):
    return list(
        mmindex.read(
            io.BytesIO(content.encode() if isinstance(content, str) else content), **options
        )
    )


@pytest.mark.parametrize("shape", LAYOUTS)
@pytest.mark.parametrize("dialect", DIALECTS)
def test_json(dialect, shape, monkeypatch):
    whole = source.Source.read
    monkeypatch.setattr(source.Source, "read", lambda self, size=7: whole(self, 7))
    spectra = read(LAYOUTS[shape]([DIALECTS[dialect]] * 3))
    assert [one.position for one in spectra] == [0, 1, 2]
    for one in spectra:
        assert (one.name, one.precursor_mz, one.charge, one.polarity) == ("é", 99.5, -1, "negative")
        assert (peaks_of(one), one.field("smiles")) == (PEAKS, "CCO")
        assert one.retention_time == (90 if dialect in ("matchms", "mzmine") else None)


def test_json_is_streamed():
    file = io.BytesIO(json.dumps([DIALECTS["GNPS"]] * 200_000).encode())
    next(mmindex.read(file))
    assert file.tell() < len(file.getvalue()) / 3


def test_damaged_json(monkeypatch):
    good = json.dumps(DIALECTS["mzmine"])
    with pytest.warns(DataWarning, match="2 damaged records.*line 2; .*line 3"):
        found = read(f'[{good},\n{{"peaks": [[1, "x"]]}},\n7,\n{good}]')
    assert [one.position for one in found] == [0, 3]
    for stop in range(len(good) + 1, 2 * len(good) + 3):
        with pytest.raises(InputError, match="cut short|ends in the middle"):
            read(f"[{good},\n{good}]"[:stop])
    with pytest.raises(InputError, match="line 2: the JSON is malformed"):
        read(f"[{good}\n{good}]")
    for depth in (100, 100_000):
        with pytest.raises(InputError, match="nested more than 64 deep"):
            read('[{"peaks": [], "a": ' + "[" * depth + "]" * depth + "}]")
    monkeypatch.setattr(json_stream.limits, "MAX_RECORD_BYTES", 1000)
    with pytest.raises(InputError, match="a record longer than"):
        read('[{"peaks": [], "a": "' + "x" * 300_000 + '"}]')


def test_both_forms_of_mzspeclib_agree():
    folder = shared("data/formats/mzSpecLib")
    text, tree = (
        list(mmindex.read(folder / f"fetal_brain_tiny.mzSpecLib.{end}")) for end in ("txt", "json")
    )
    assert len(tree) == 21
    for one, other in zip(text, tree, strict=True):
        assert (one.name, one._row[:1], one._row[2:]) == (
            other.name,
            other._row[:1],
            other._row[2:],
        )
        assert peaks_of(one) == peaks_of(other)


def test_sets_that_follow_the_spectra():
    charge = {"accession": "MS:1000041", "name": "z", "value": 3}
    spectra = [{"attributes": [], "mzs": [50.5], "intensities": [1]}]
    (one,) = read(json.dumps({"spectra": spectra, "spectrum_attribute_sets": {"all": [charge]}}))
    assert (one.charge, one.ms_level) == (3, 2)


def test_sirius():
    text = ">compound a b\n>parentmass 99.5\n>ionization [M + Na]+\n>rt 30s\n#smiles CC\n\n>ms1peaks\n99.5 1\n"
    text += ">collision 20 eV\n50.5 1\n60.25 20\n\n70 1\n>compound c\n>ms2\n1 x\n>ms2\n80 1\n"
    with pytest.warns(DataWarning) as notes:
        first, second, third = read(text)
    assert "1 spectrum of MS1" in str(notes[0].message)
    assert "line 16" in str(notes[1].message)
    assert (first.name, first.precursor_mz, first.charge, first.retention_time) == (
        "a b",
        99.5,
        1,
        30,
    )
    assert [one.field("collision_energy") for one in (first, second)] == ["20 eV", None]
    assert (peaks_of(first), second.field("smiles"), third.precursor_mz) == (PEAKS, "CC", None)


@pytest.mark.kernel
def test_each_list_of_a_mat_record_has_the_header():
    lists = "MSTYPE: MS1\nNum Peaks: 0\nMSTYPE: MS2\nNum Peaks: 1\n50 1\n\n"
    text = "".join(f"NAME: x|ID={n}\nPRECURSORMZ: {n + 100}\n{lists}" for n in range(60_000))
    with pytest.warns(DataWarning, match="left out 60,000 spectra of MS1"):
        spectra = read(text, ms_level=2)
    assert [one.precursor_mz for one in spectra] == list(range(100, 60_100))
    assert (spectra[7].field("feature_id"), spectra[7].position) == ("7", 15)


@pytest.mark.parametrize(
    "headings",
    [
        "PrecursorMz\tProductMz\tLibraryIntensity\tModifiedPeptide\tPrecursorCharge\tdecoy",
        '"Precursor.Mz","Product.Mz","Relative.Intensity","Modified.Sequence","Precursor.Charge","Decoy"',
        "PrecursorMz;FragmentMz;RelativeIntensity;ModifiedPeptideSequence;PrecursorCharge;Decoy",
    ],
)
def test_transition_lists(headings):
    rows = [
        "400.5 60.25 20 _PEPK_ 2 0",
        "400.5 70 1 _EPPK_ 2 0",
        "400.5 50.5 1 _PEPK_ 2 0",
        "400.5 1 1 _KPEP_ 2 1",
    ]
    delimiter = max("\t,;", key=headings.count)
    with pytest.warns(DataWarning, match="1 spectrum that the library marks as decoys"):
        first, second = read(
            "\n".join([headings, *(row.replace(" ", delimiter) for row in rows), ""])
        )
    assert (first.name, first.precursor_mz, first.charge, peaks_of(first)) == (
        "PEPK/2",
        400.5,
        2,
        PEAKS,
    )
    assert second.field("peptide") == "EPPK"


def test_spectronaut():
    spectra = list(mmindex.read(shared("data/formats/mzSpecLib/human_serum.head.spectronaut.tsv")))
    assert (len(spectra), sum(map(len, spectra))) == (9, 144)


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_zip(tmp_path):
    members = {
        "b.mgf.gz": gzip.compress((MGF % "b").encode()),
        "a/a.mgf": MGF % "a",
        "__MACOSX/a": "\0",
    }
    content = zipped(members | {"notes": "hello"})
    with pytest.warns(DataWarning, match="x.zip/notes: .*left out"):
        spectra = list(mmindex.read(write(tmp_path / "x.zip", content)))
    assert [one.source.partition("x.zip/")[2] for one in spectra] == ["a/a.mgf", "b.mgf.gz"]
    assert [one.title for one in read(zipped(members))] == ["a", "b"]
    for damaged in (content[:-30], content[:60] + b"xx" + content[62:]):
        with pytest.raises(InputError, match="cut short|cannot read"):
            read(damaged)
    with pytest.raises(InputError, match="workbook"):
        read(zipped({"[Content_Types].xml": "<a/>"}))


def test_a_build_resumes_within_an_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_SPECTRA", 2)
    monkeypatch.setattr(segments, "SEGMENT_BLOCKS", 1)
    archive = write(tmp_path / "x.zip", zipped({name: MGF % name * 3 for name in "bcdef"}))
    inputs, calls = [write(tmp_path / "a.mgf", MGF % "a"), archive], []

    def stop(_):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mmindex.build(inputs, tmp_path / "x.mmi", threads=1, resume=True, progress=stop)
    with pytest.warns(DataWarning, match="resumed after"):
        mmindex.build(inputs, tmp_path / "x.mmi", resume=True)
    assert "".join(one.title for one in mmindex.open(tmp_path / "x.mmi")) == "abbbcccdddeeefff"


def test_zstandard_files():
    packed = zstd().compress((MGF % "a").encode())
    assert len(read(packed + packed)) == 2
    with pytest.raises(InputError, match="cut short"):
        read(packed[:-3])


def test_zstandard_arrays():
    values, distinct, indices = np.array([3.5, 1.25, 3.5]), np.array([1.25, 3.5]), bytes([1, 0, 1])

    def shuffled(array):
        return bytes(
            array.tobytes()[8 * item + byte] for byte in range(8) for item in range(len(array))
        )

    def decoded(term, data):
        return values_of(base64.b64encode(zstd().compress(data)).decode(), {term, "MS:1000523"})

    table = np.array([32, 2], "<u8").tobytes() + shuffled(distinct)
    for number, data in enumerate([values.tobytes(), shuffled(values), table + indices], 1003780):
        assert decoded(f"MS:{number}", data).tolist() == values.tolist()
    for term, data in (("MS:1003782", table + b"\2"), ("MS:1003780", bytes(40_000_000))):
        with pytest.raises(Damaged):
            decoded(term, data)


def test_indexes_merge(tmp_path):
    inputs = [generated_mgf(tmp_path / f"{seed}.mgf", 50, seed) for seed in (1, 2)]
    for path in inputs:
        mmindex.build(path, path.with_suffix(".mmi"))
    cli("build", tmp_path / "1.mmi", tmp_path / "2.mmi", "-o", tmp_path / "merged.mmi")
    mmindex.build(inputs, tmp_path / "direct.mmi")
    merged, direct = (
        cli("export", tmp_path / f"{n}.mmi", "--format", "jsonl").stdout
        for n in ("merged", "direct")
    )
    assert merged == direct
    assert "already in the index" in refusal("add", tmp_path / "merged.mmi", tmp_path / "2.mmi")
    hits = mmindex.open(tmp_path / "merged.mmi").search_table(tmp_path / "2.mmi", top=1)
    assert hits["sid"].tolist() == list(range(50, 100))


def test_what_is_recognised_says_how_to_convert_it(tmp_path):
    with sqlite3.connect(tmp_path / "library") as database:
        database.execute("create table RefSpectra (id)")
    database.close()
    (tmp_path / "run.d").mkdir()
    write(tmp_path / "run.d/analysis.tdf", "x")
    write(tmp_path / "x.mzMLb", b"\x89HDF\r\n\x1a\n")
    for name, way in (
        ("library", "BlibToMs2"),
        ("run.d", "Bruker.*msconvert"),
        ("x.mzMLb", "mzMLb.*msconvert"),
    ):
        with pytest.raises(InputError, match=way):
            list(mmindex.read(tmp_path / name))


def test_a_pasted_list_gets_a_precursor():
    for text in ("50.5 1\n60.25 20\n", json.dumps(PEAKS)):
        (one,) = read(text, precursor_mz=99.5)
        assert (one.precursor_mz, peaks_of(one)) == (99.5, PEAKS)
    with pytest.warns(DataWarning, match="--precursor-mz has no effect"):
        assert read(MGF % "a", precursor_mz=5)[0].precursor_mz == 99.5
