"""The same fact as different programs write it, and guesses that must be checked."""

import io
import math
import warnings

import pytest

import mmindex
from mmindex.errors import DataWarning, InputError
from mmindex.formats.fields import values
from mmindex.formats.fields.adducts import adduct_charge
from mmindex.formats.mzml import xml_runs
from mmindex.formats.readers.masses import read_masses
from mmindex.notes import Notes

from support import cli, shared, write


def msp(*lines):
    return next(mmindex.read(io.StringIO("\n".join([*lines, "Num Peaks: 1", "50 1", ""]))))


def fault(name, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # of an earlier test's garbage
        spectra = list(mmindex.read(shared("faults") / name, **options))
    return spectra, " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("charge", "spellings"),
    [
        (
            1,
            "M+H [M+H] M+H+ [M+H]+ [M+H]1+ [M]+* [M]+. M+ 2M+Na M+H-H2O M-H2O+H M+ACN+H M+2Na-H (M+H)+ [Cat]+",
        ),
        (-1, "M-H [M-H] M-H- [M−H]− M+Cl M+FA-H M+HCOO M+Na-2H [M-H]-1 [M+CH3COO]-/[M-CH3]-"),
        (2, "M+2H [M+2H]++ [M+2H]+2 [M+2H]2+ M+H+Na M+2H++ M+Ca"),
        (-2, "M-2H [M-2H]2- [M-2H]--"),
        (0, "M [M] M+Xy M-H2O N/A unknown - b"),
    ],
)
def test_adducts(charge, spellings):
    assert {one: adduct_charge(one.encode()) for one in spellings.split()} == dict.fromkeys(
        spellings.split(), charge
    )


@pytest.mark.parametrize(
    ("line", "seconds"),
    [
        ("RETENTION_TIME: 824.5", 824.5),
        ("RETENTION_TIME: 2 min", 120),
        ("RETENTIONTIME: 2", 120),
        ("RETENTIONTIME: 2,50", 150),
        ("RTINSECONDS: 1200,1260", 1200),
        ("RTINSECONDS: 824,574", 824.574),
        ("RTINSECONDS: 12,050", 12.05),
        ("RTINSECONDS: 25-27,30-31", 25),
        ("RTINSECONDS[0]: 25", 25),
        ("Comment: RetentionTime=3645.5,3742.0,3558.6", 3645.5),
        ("Comment: RetentionTime=3742.0,3558.6,3645.5", 3645.5),
    ],
)
def test_times(line, seconds):
    assert msp("Name: x", line).retention_time == seconds


def test_chains_of_precursors():
    for chain in (b"352.19/220.1", b"352.19,220.1", b"352 > 220.1", b"400->352->220.1", b"220,1"):
        assert values.precursor(chain) == 220.1
    unknown, line = [math.nan] * 2, "ITMS + c NSI d Full ms3 608.87@cid35.00 430.78@cid35.00 [1-2]"
    assert xml_runs.fragmented_last([608.9, 430.8], unknown, line) == 1
    assert xml_runs.fragmented_last([608.9, 430.8], [1, 2], "") == 1
    assert xml_runs.fragmented_last([430.8, 608.9], unknown, "") == 0


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("line", "field", "value"),
    [
        ('Comments: "computed SMILES=OCC" "SMILES=CCO"', "SMILES", "CCO"),
        ('Comments: "computed SMILES=OCC"', "smiles", "OCC"),
        ('Comments: "InChI=InChI=1S/x" "InChIKey=K"', "inchi", "InChI=1S/x"),
        ('Comments: "parent formula=C9" "collision energy=20 eV"', "formula", None),
        ('Comments: "collision energy=20 eV"', "Collision Energy", "20 eV"),
        ("CH$SMILES: CCO", "smiles", "CCO"),
        ("Precursor_type: [M+H]+", "adduct", "[M+H]+"),
        (
            'TITLE: a.5.5.2 File:"a.raw", NativeID:"controllerType=0 controllerNumber=1 scan=5"',
            "scan",
            "5",
        ),
        ("Name: PEPM(O)K/2_1", "peptide", "PEPM(O)K"),
        ("Name: PC 16:0/18:1", "peptide", None),
        ("SEQ: *..*", "peptide", None),
    ],
)
def test_common_fields(line, field, value):
    assert msp(line).field(field) == value


def test_info_and_search_know_the_common_fields(tmp_path):
    text = 'Name: a\nEmpty:\nComments: "SMILES=CCO"\nNum Peaks: 1\n50 1\n'
    mmindex.build(write(tmp_path / "a.msp", text), tmp_path / "a.mmi")
    assert "name, smiles, Name, Comments\n" in cli("info", tmp_path / "a.mmi").stdout
    assert cli(
        "search", tmp_path / "a.mmi", tmp_path / "a.msp", "--fields", "SMILES"
    ).stdout.endswith("\tCCO\n")


@pytest.mark.parametrize(
    "table",
    [
        "row ID,row m/z,area\n1,100.5,7\n2,200.5,8\n",
        "time intensity\n0.5 7\n0.6 8\n",
        "scan\tmz\tintensity\n1\t100.5\t7\n2\t200.5\t8\n",
        "1 100.5 7\n2 200.5 8\n3 300.5 9\n",
        "1.5 2 3 4\n5.5 6 7 8\n",
    ],
)
def test_a_table_of_other_numbers_is_no_spectrum(table):
    with pytest.raises(InputError, match="--input-format peaks"):
        list(mmindex.read(io.StringIO(table)))
    assert len(list(mmindex.read(io.StringIO(table), input_format="peaks"))) == 1


def test_masses_are_those_of_the_column_so_headed():
    assert read_masses(io.StringIO("intensity,mass\n100,1326.5\n20,1508.5\n"), Notes()) == [
        1326.5,
        1508.5,
    ]
    with pytest.raises(InputError, match="none of the headings"):
        read_masses(io.StringIO("a,b\n100,1326.5\n20,1508.5\n"), Notes())


def test_levels_are_filtered_in_any_format():
    text = "".join(
        f"BEGIN IONS\n{level}\n{at + 50} 1\nEND IONS\n"
        for at, level in enumerate(["MSLEVEL=1", "MSLEVEL=2", ""])
    )
    with pytest.warns(DataWarning, match="took 1 spectrum of MS1"):
        assert len(list(mmindex.read(io.StringIO(text)))) == 3
    with pytest.warns(DataWarning, match="left out 1 spectrum of MS1"):
        assert [(s.position, s.mz[0]) for s in mmindex.read(io.StringIO(text), ms_level=2)] == [
            (1, 51),
            (2, 52),
        ]


def test_export_signs_the_charge_and_has_no_empty_field(tmp_path):
    fields = {"negative scan": "", "electron transfer dissociation": ""}
    mmindex.build(
        mmindex.Spectrum([50], [1], 99, 1, polarity="negative", metadata=fields), tmp_path / "a.mmi"
    )
    text = cli("export", tmp_path / "a.mmi").stdout
    assert "CHARGE=1-\n" in text
    assert "activation=electron transfer dissociation\n" in text
    assert "=\n" not in text


def test_the_shared_faults():
    spectra, notes = fault("massbank_ms3.txt")
    assert [(s.position, s.precursor_mz, s.ms_level) for s in spectra] == [
        (0, 220.1, 3),
        (2, None, 1),
    ]
    assert "1 spectrum that MassBank has withdrawn" in notes
    assert [s.precursor_mz for s in fault("ms3_order.mzML")[0]] == [430.78, 430.78]
    assert all(s.charge and s.polarity for s in fault("adduct_spellings.msp")[0])
    assert len(fault("ion_mobility.mzML")[0][-1]) == 1
    spectra, notes = fault("mgf_two_pepmass.mgf")
    assert (spectra[0].precursor_mz, notes) == (
        500.2,
        "took the first of several precursors for 1 spectrum",
    )
    assert [
        (s.precursor_mz, s.charge, s.ms_level) for s in fault("proforma_charge.mzSpecLib.txt")[0]
    ] == [
        (538.3234, 3, 2),
        (880.8902, None, 2),
        (880.8902, None, 2),
        (702.1033, 2, 2),
        (195.08, -1, 2),
    ]
    for name in (
        "gnps_library.json",
        "mona_library.json",
        "mzmine_library.json",
        "sirius_two_energies.ms",
    ):
        assert [(s.name[:8], s.precursor_mz) for s in fault(name)[0]] == [("Inventol", 251.128)] * 2
