"""Which spectrum and which compound is which, and what `annotate` does with them."""

import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning

from support import cli, shared, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
MZ = np.array([51.1, 77.2, 91.3, 105.4, 120.5, 150.6])
KEY_A, KEY_B = ("A" * 14 + "-UHFFFAOYSA-N", "B" * 14 + "-UHFFFAOYSA-N")


def spectrum(heights=(1, 2, 3, 4, 5, 6), **fields):
    return mmindex.Spectrum(MZ, heights, 200.1, metadata=fields)


def mgf(path, *headers):
    path.parent.mkdir(parents=True, exist_ok=True)
    peaks = "".join(f"{mz} {at}\n" for at, mz in enumerate(MZ, 1))
    return write(
        path, "".join(f"BEGIN IONS\n{one}\nPEPMASS=200.1\n{peaks}END IONS\n" for one in headers)
    )


def opened(folder, inputs, **options):
    mmindex.build(inputs, folder / "index.mmi", force=True, **options)
    return mmindex.open(folder / "index.mmi")


PLACES = [
    ("SCANS=5", "5", "scan:5"),
    ("SCANS=MS: 410 MSMS: 412", "412", "scan:412"),
    ("TITLE=controllerType=0 controllerNumber=1 scan=9", "9", "scan:9"),
    ("TITLE=function=2 process=0 scan=1", "function=2 process=0 scan=1", "nativeId:2,0,1"),
    ('TITLE=a.1.1. File:"a.raw", NativeID:"function=3 process=0 scan=1"\nSCANS=1', "function=3 process=0 scan=1", "nativeId:3,0,1"),
    ("TITLE=sample=1 period=1 cycle=20 experiment=3", "sample=1 period=1 cycle=20 experiment=3", "nativeId:1,1,20,3"),
    ("SPECTRUMID=CCMSLIB1\nSCANS=1", "6", "index:6"),
    ("SCANS=-1\nFEATURE_ID=f4", "f4", "index:7"),
    ("SCANS=20-25", "20-25", "index:8"),
    ("TITLE=sample=3 dose=2\nSCANS=30", "30", "scan:30"),
]  # fmt: skip


@pytest.mark.parametrize("lean", [False, True])
def test_every_command_gives_a_spectrum_the_same_id_and_usi(tmp_path, lean):
    headers, ids, locators = map(list, zip(*PLACES))
    run = mgf(tmp_path / "NIST202301.mgf", *headers)
    usis = [f"mzspec:USI000000:NIST202301:{one}" for one in locators]
    index = opened(tmp_path, run, lean=lean)
    for table in (
        index.find(precursor=200.1, fields="id,usi"),
        index.search_table(spectrum(), top=0, fields="id,usi"),
    ):
        assert (table["id"].tolist(), table["usi"].tolist()) == (ids, usis)
    answers = index.annotate(run, query_fields="usi")
    assert (answers["query_id"].tolist(), answers["query_usi"].tolist()) == (ids, usis)
    assert mmindex.network(run).nodes["id"].tolist() == ids


def test_runs_of_one_name_get_their_folders_into_the_usi(tmp_path):
    names = ("liver/a/rep1", "serum/a/rep1", "serum/a/rep2")
    runs = [mgf(tmp_path / f"PXD000001/{name}.mgf", f"SCANS=3\nTITLE={name}") for name in names]
    assert opened(tmp_path, runs).find(precursor=200.1, fields="usi")["usi"].tolist() == [
        f"mzspec:PXD000001:{run}:scan:3" for run in ("[liver/a]rep1", "[serum/a]rep1", "rep2")
    ]


def test_repeated_ids_are_noted(tmp_path):
    run = mgf(tmp_path / "run.mgf", "SCANS=1", "SCANS=1", "SCANS=2")
    assert "1 spectrum had the id of an earlier one" in opened(tmp_path, run).annotate(run).notes[0]


@pytest.mark.parametrize(
    ("one", "other", "compounds"),
    [
        ({"inchikey": KEY_A, "name": "x"}, {"inchikey": KEY_A[:15] + "OTHER-N", "name": "y"}, 1),
        ({"inchikey": KEY_A, "name": "x"}, {"inchikey": KEY_B, "name": "x"}, 2),
        ({"inchikey": KEY_A, "name": "Deet", "formula": "C12H17NO", "smiles": "CCN"}, {"name": "DEET", "formula": "C12H17NO", "smiles": "NCC"}, 1),
        ({"inchikey": KEY_A, "name": "x", "formula": "C12H17NO"}, {"name": "x", "formula": "C11H13NO2"}, 2),
        ({"inchikey": KEY_A, "name": "x", "smiles": "C[C@H](N)O"}, {"name": "y", "smiles": "C[C@@H](N)O"}, 1),
        ({"inchikey": KEY_A, "name": "x", "inchi": "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3"}, {"name": "y", "inchi": "InChI=1/C2H6O/c1-2-3/h3H,2H2,1H3"}, 1),
        ({"name": "x", "smiles": "not given, several fit"}, {"name": "y", "smiles": "not given, several fit"}, 2),
        ({"name": "x", "smiles": "no", "inchi": "InChI=1S//"}, {"name": "y", "smiles": "no", "inchi": "InChI=1S//"}, 2),
        ({"name": "x", "inchikey": "MOSFIJXAXDLOML-UHFFFAOYSA-N"}, {"name": "y", "inchikey": "MOSFIJXAXDLOML-UHFFFAOYSA-N"}, 2),
        ({"name": "Unknown"}, {"name": "Unknown"}, 2),
    ],
)  # fmt: skip
def test_which_entries_are_one_compound(tmp_path, one, other, compounds):
    for entries in ((one, other), (other, one)):
        with opened(tmp_path, [spectrum(**entry) for entry in entries]) as index:
            assert len(index.annotate(spectrum(), top=0)) == compounds


def test_no_entry_without_a_key_competes_with_its_namesake_in_massbank(massbank):
    keys = {}
    for row in mmindex.open(massbank).annotate(shared("data/library/casmi2016.msp.gz"), top=3):
        keys.setdefault((row.query, (row.name or "").lower()), []).append(row.inchikey)
    assert all(all(own) for own in keys.values() if len(own) > 1)


def test_filters_come_before_top(tmp_path):
    query = spectrum((90, 90, 2, 2, 2, 2))
    library = [spectrum((90, 90, 0, 0, 0, 0), name="two peaks") for _ in range(5)]
    index = opened(tmp_path, [*library, spectrum((1, 1, 50, 50, 50, 50), name="six peaks")])
    assert index.annotate(query)[0].name == "two peaks"
    (row,) = index.annotate(query, min_matches=6)
    assert (row.name, row.rank, row.reason) == ("six peaks", 1, None)
    assert row.confidence == index.annotate(query, top=2)[1].confidence


def test_a_compound_is_shown_by_its_best_spectrum_that_passes(tmp_path):
    library = [spectrum((90, 90, 0, 0, 0, 0), name="x"), spectrum(name="x")]
    index, query = opened(tmp_path, library), spectrum((90, 90, 2, 2, 2, 2))
    assert [index.annotate(query, min_matches=least)[0].sid for least in (1, 6, 7)] == [0, 1, None]


def test_fields_that_are_not_stored_and_fields_that_do_not_exist(tmp_path):
    run = mgf(tmp_path / "run.mgf", "NAME=x")
    index = opened(tmp_path, run)
    found = index.annotate(run, fields="source,position,colour", query_fields="taste")
    assert (found[0].source, found[0].position) == (str(run), "0")
    assert list(found.notes) == [
        "no query has the field 'taste'",
        "no answer has the field 'colour'; `info` lists the fields",
    ]
    assert (
        "no query has the field 'taste'"
        in cli("search", index.path, run, "--query-fields", "taste").stderr
    )


def test_an_index_among_the_queries_is_named(tmp_path):
    run = mgf(tmp_path / "run.mgf", "NAME=x")
    index = opened(tmp_path, run)
    for job in (index.annotate, index.search_table):
        with pytest.warns(DataWarning, match="index.mmi: .* not as a second library"):
            job([index.path, run])


@pytest.mark.kernel
def test_a_point_of_no_intensity_is_not_found(tmp_path):
    index = opened(tmp_path, [spectrum((0, 1, 1, 1, 1, 1)), spectrum()])
    assert index.find(fragments=51.1)["sid"].tolist() == [1]
    assert index.find(losses=149.0)["sid"].tolist() == [1]
