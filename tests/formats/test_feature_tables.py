"""Each program's feature table, its numbers, and how it joins spectra."""

import io

import numpy as np
import pytest

import mmindex
from mmindex.errors import InputError
from mmindex.notes import Notes
from mmindex.samples.feature_table import read_features

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")

XCMS = "mzmed|mzmin|mzmax|rtmed|rtmin|rtmax|npeaks|wild|mutant|ms_level|a.mzML|b.mzML"
XCMS_ROW = "FT007|250.5|250.4|250.6|90|88|92|2|1|1|1|100|NA"
TABLES = {
    "mzmine 2": (
        "row ID|row m/z|row retention time|row number of detected peaks|a.mzML Peak height|"
        "a.mzML Peak area|b.mzML Peak area|",
        "7|250.5|1.5|1|9|100|0|",
    ),
    "mzmine 4": (
        "id|area|rt|mz_range:min|mz|height|datafile:a.mzML:height|datafile:a.mzML:area|"
        "datafile:b.mzML:area",
        "7|100|1.5|250.4|250.5|9|9|100|",
    ),
    "MS-DIAL": (
        "|||Class|x|x|NA|NA",
        "|||Batch ID|1|1|Average|Stdev",
        "Alignment ID|Average Rt(min)|Average Mz|MS/MS spectrum|a|b|x|x",
        "7|1.5|250.5|50:1|100|0|50|70",
    ),
    "xcms": (f"Row.names|{XCMS}", XCMS_ROW),
    "xcms by write.csv": (f"|{XCMS}", XCMS_ROW),
    "xcms by write.table": (XCMS, XCMS_ROW),
    "xcms without endings": (f"Row.names|{XCMS.replace('.mzML', '')}", XCMS_ROW),
    "MetaboScape 5": (
        "SHARED_NAME|FEATURE_ID|RT|PEPMASS|CCS|CAS|MaxIntensity|x_MeanIntensity|a|b",
        "1|7|90|250.5|170||100|50|100|0",
    ),
    "MetaboScape 4": (
        "SHARED_NAME|FEATURE_ID|RT|PEPMASS|NAME|KEGG|CAS|x_MeanIntensity|a.d|b.d",
        "1|7|1.5|250.5||||50|100|0",
    ),
    "OpenMS": (
        "#MAP|id|filename|label|size",
        "#CONSENSUS|rt_cf|mz_cf|intensity_cf|rt_0|intensity_0|rt_1|intensity_1",
        "MAP|1|runs/b.mzML||9",
        "MAP|0|runs/a.mzML||9",
        *["CONSENSUS|10|99|1|10|1|10|1"] * 6,
        "CONSENSUS|90|250.5|50|90|100|nan|nan",
    ),
    "plain": ("id|m/z|RT (min)|note|kendrick|a.raw|b.raw", "7|250.5|1.5|good|0.2|100|0"),
    "plain without endings": ("id|m/z|RT [s]|charge|CCS|note|a|b", "7|250.5|90|1|170|good|100|0"),
}


def table(*lines, delimiter="\t"):
    return io.StringIO("\n".join(lines).replace("|", delimiter) + "\n")


def spectrum(precursor, **fields):
    return mmindex.Spectrum([60.5, 70.5], [1, 2], precursor, metadata=fields)


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("program", TABLES)
def test_only_the_samples_become_areas(program, delimiter):
    found = read_features(table(*TABLES[program], delimiter=delimiter), Notes())
    assert [(name[0], areas[-1]) for name, areas in found.areas.items()] == [("a", 100), ("b", 0)]
    seconds = np.nan if program == "MetaboScape 4" else 90  # its heading does not tell the unit
    np.testing.assert_equal((found.mz[-1], found.retention_time[-1]), (250.5, seconds))
    nodes = mmindex.network([spectrum(250.5, SCANS=7)], features=table(*TABLES[program])).nodes
    assert [nodes[name][0] for name in nodes.columns[7:]] == [100, 0]


def test_the_table_of_gas_chromatography():
    lines = (
        "||||Class|x|y",
        "Alignment ID|Average RI|Quant mass|Fill %|EI spectrum|oil|RT",
        "0|1100|57|1|41:30 43:100|500|600",
    )
    found = read_features(table(*lines), Notes())
    assert (found.areas, np.isnan(found.mz[0])) == ({"oil": [500], "RT": [600]}, True)


@pytest.mark.parametrize(
    ("cells", "delimiter", "areas"),
    [
        ('|"12,345"|80.5', ",", [12345, 80.5]),
        ("|12,345|80,5", "\t", [12.345, 80.5]),
        ("|12.345|80,5", ";", [12345, 80.5]),
        ("|12,345|1,234,567", "\t", [12345, 1234567]),
        ("|12.345|1.234.567", "\t", [12345, 1234567]),
        ("|1.234,5|1 234,5", ";", [1234.5, 1234.5]),
        ("|1 234,567|1,234.567", ";", [1234.567, 1234.567]),
        ("|1'234.5|1.5E+06", ",", [1234.5, 1.5e6]),
        ("301.141|12,345|80", "\t", [12345, 80]),
        ("301,141|12,345|80", "\t", [12.345, 80]),
        ("|12,345|80", ";", [12.345, 80]),
        ("|12.345|80", ",", [12.345, 80]),
        ("|0,345|80", "\t", [0.345, 80]),
    ],
)
def test_the_table_settles_what_a_comma_means(cells, delimiter, areas):
    lines = "row ID|row m/z|a Peak area|b Peak area", f"1|{cells}"
    found = read_features(table(*lines, delimiter=delimiter), Notes())
    assert [own[0] for own in found.areas.values()] == areas


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        (
            ("id|a.d|b.d", "1|80|12,345"),
            "line 2: the area '12,345' under 'b.d' may be 12.345 or 12345",
        ),
        (("id|a.d|b.d", "1|8.5|8,5", "2|1|12.345"), "line 3: .* may be 12.345 or 12345"),
        (("id|a.d", "1|5", "2|inf"), "line 3: the area 'inf' under 'a.d' is not a number"),
        (("id|a.d", "1|1,2,3"), "is not a number"),
        (("id|QC Peak area|QC Peak area", "1|1|2"), "line 1: two columns are of the sample 'QC'"),
        (("id|a.d", "1|1", "1.0|2"), "line 3: the id '1.0' has another row too"),
        (("id|mz|rt", "1|1|2"), "needs a column for each sample"),
        (("mz|a.d", "1|1"), "needs a column such as row ID"),
    ],
)
def test_what_is_refused(lines, why):
    with pytest.raises(InputError, match=why):
        read_features(table(*lines), Notes())


@pytest.mark.parametrize("feature_ids", [("e_71", "e_72"), (2, 1)])
def test_the_kind_of_id_that_fits_is_taken(feature_ids):
    spectra = [spectrum(300 + 50 * at, SCANS=at + 1, FEATURE_ID=feature_ids[at]) for at in (0, 1)]
    found = mmindex.network(spectra, features=table("row ID|mz|a.d", "1|300|100", "2|350|30"))
    assert found.nodes["area:a.d"].tolist() == [100, 30]
    assert found.nodes["id"].tolist() == [*map(str, feature_ids)]


def test_neutral_masses_are_checked_through_their_adducts():
    spectra = [spectrum(mz, SCANS=at) for at, mz in enumerate((301.0073, 322.9892, 151.0073))]
    lines = "row ID|row m/z|a.d", "0|300|1", "1|300|2", "2|300|3"
    assert not mmindex.network(spectra, features=table(*lines)).notes
    with pytest.raises(InputError, match="not of these spectra"):
        mmindex.network(spectra, features=table("row ID|mzmed|a.d", "0|290|1", "1|290|1"))
