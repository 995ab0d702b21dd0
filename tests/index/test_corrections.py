import pytest

import mmindex

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")

RECORD = """Name: Compound {0}
DB#: ACC{0}
PrecursorMZ: 20{0}.5
Precursor_type: [M+H]+
RetentionTime: 2.5
Instrument_type: LC-ESI-QTOF
Comments: "SMILES=CCO"
Num Peaks: 2
50.{0} 10
7{0}.1 100

"""


@pytest.fixture
def old(tmp_path):
    (tmp_path / "library.msp").write_text("".join(map(RECORD.format, range(5))))
    mmindex.build(tmp_path / "library.msp", tmp_path / "old.mmi")
    return tmp_path / "old.mmi"


def corrected(old, table, inputs=None, **options):
    (old.parent / "fixes.tsv").write_text(table)
    new = old.parent / "new.mmi"
    mmindex.build(inputs or old, new, corrections=old.parent / "fixes.tsv", **options)
    return list(mmindex.read(new))


def facts(one):
    return one.name, one.precursor_mz, one.charge, one.polarity, one.retention_time


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("COMPOUND_NAME", "Caffeine", ("Caffeine", 201.5, 1, "positive", 150)),
        ("PEPMASS", "195,0877", ("Compound 1", 195.0877, 1, "positive", 150)),
        ("Precursor m/z", "195.0877", ("Compound 1", 195.0877, 1, "positive", 150)),
        ("charge", "2", ("Compound 1", 201.5, 2, "positive", 150)),
        ("charge", "2-", ("Compound 1", 201.5, -2, "negative", 150)),
        ("Ion mode", "N", ("Compound 1", 201.5, -1, "negative", 150)),
        ("adduct", "[M-2H]2-", ("Compound 1", 201.5, -2, "negative", 150)),
        ("retention_time", "90", ("Compound 1", 201.5, 1, "positive", 90)),
        ("RT", "1.5 min", ("Compound 1", 201.5, 1, "positive", 90)),
        ("RTINSECONDS", "12,50", ("Compound 1", 201.5, 1, "positive", 12.5)),
        ("RTINMINUTES", "2", ("Compound 1", 201.5, 1, "positive", 120)),
        ("retention_time", "", ("Compound 1", 201.5, 1, "positive", None)),
    ],
)
def test_parsed_fields_change_and_survive_an_export(old, field, value, expected):
    before = [*map(facts, mmindex.read(old))]
    after = corrected(old, f"sid\tfield\tvalue\n1\t{field}\t{value}\n")
    assert [*map(facts, after)] == [before[0], expected, *before[2:]]
    with mmindex.open(old.parent / "new.mmi") as index:
        index.export(old.parent / "out.msp")
        assert index.search(after[1], mode="identity")[0].sid == 1
    assert facts(list(mmindex.read(old.parent / "out.msp"))[1]) == expected


def test_a_column_for_each_field(old):
    table = "My fixes\nAccession;SMILES;instrument;name\nACC3;CCN;Orbitrap;\nACC0;;;First\n"
    spectra = corrected(old, table)
    assert [one.field("smiles") for one in spectra] == ["CCO", "CCO", "CCO", "CCN", "CCO"]
    assert (spectra[0].name, spectra[3].name) == ("First", "Compound 3")
    assert spectra[3].field("instrument") == "Orbitrap"
    assert spectra[3].field("instrument_type") == "LC-ESI-QTOF"


def test_sids_are_those_of_the_old_index(old):
    mmindex.remove(old, sids=[0, 2])
    with pytest.raises(mmindex.InputError, match=r"line 2: .*SID 2 has been removed"):
        corrected(old, "sid\tname\n2\tX\n")
    with pytest.warns(mmindex.DataWarning, match="has other SIDs"):
        spectra = corrected(old, "sid\tname\n3\tX\n")
    assert [one.name for one in spectra] == ["Compound 1", "X", "Compound 4"]


def test_a_misspelt_field_is_noted(old):
    with pytest.warns(mmindex.DataWarning, match="line 2: no spectrum had the field 'nmae'"):
        corrected(old, "sid\tnmae\n3\tX\n")


def test_corrections_come_before_dedupe(old):
    twice = [old.parent / "library.msp"] * 2
    spectra = corrected(old, "sid\tname\tsmiles\n6\tOther\tCCN\n", twice, dedupe=True)
    assert [one.name for one in spectra[4:]] == ["Compound 4", "Other"]


def test_sids_that_could_mean_other_spectra_are_refused(old):
    for inputs, options in ([old, old], {}), (old, {"ms_level": 2}):
        with pytest.raises(mmindex.UsageError, match="corrections by SID need"):
            corrected(old, "sid\tname\n1\tX\n", inputs, **options)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("sid\tname\n1\tA\n9\tB\n", "line 3: .*there is no SID 9"),
        ("accession\tname\nACC1\tA\nACC9\tB\n", "line 3: no spectrum has the accession 'ACC9'"),
        ("sid\taccession\tname\n1\tACC2\tA\n", "line 2: SID 1 does not have the accession"),
        ("sid\taccession\tname\n1\t\tA\n\tACC1\tB\n", "line 3: line 2 gives this spectrum another"),
        ("sid\tname\n\tA\n", "line 2: the row has no SID"),
        ("sid\tname\n-1\tA\n", "line 2: a SID is a whole number"),
        ("sid\tname\n1\tA\tB\n", "line 2: the value 'B' has no field's name"),
        ("id\tname\n1\tA\n", "line 1: corrections need a column"),
        ("sid\tname\tName\n1\tA\tB\n", "line 1: there are two columns"),
        ("sid\tprecursor_mz\n1\t1,234.5\n", "line 2: precursor_mz takes an m/z"),
        ("sid\tprecursor_mz\n1\t1,234\n", "line 2: 1,234 may have a decimal comma"),
        ("sid\tpolarity\n1\tboth\n", "line 2: polarity takes positive or negative"),
        ("sid\tRT\n1\t3.5\n", "line 2: 'RT' may be in minutes or in seconds"),
        ("sid\tcharge\tpolarity\n1\t1-\tpositive\n", "line 2: the charge 1- contradicts"),
        ("sid\tsource\n1\tx.mgf\n", "line 2: 'source' is not a field that can be corrected"),
        ("sid\tfield\tvalue\n1\tsmiles\t\n", "line 2: smiles cannot be deleted"),
    ],
)
def test_a_bad_row_is_named_and_leaves_no_output(old, table, message):
    with pytest.raises(mmindex.InputError, match=f"fixes.tsv: {message}"):
        corrected(old, table)
    assert {path.name for path in old.parent.iterdir()} == {"library.msp", "old.mmi", "fixes.tsv"}
