"""Isolation windows, and the readers' terms against the PSI-MS vocabulary that psims ships."""

import base64
import functools
import gzip
import io
import re
from importlib import resources

import numpy as np
import pytest

import mmindex
from mmindex import DataWarning
from mmindex.formats.fields import mzspeclib_terms
from mmindex.formats.fields.values import BY_ELECTRONS
from mmindex.formats.mzml import arrays as mzml_arrays
from mmindex.formats.mzml import mzml, scanner
from mmindex.peptides.precursors import is_etd

from support import cli, write


def term(number, value=""):
    return f'<cvParam accession="MS:{number}" name="x" value="{value}"/>'


def array(kind):
    text = base64.b64encode(np.array([100.0, 200.0]).tobytes()).decode()
    terms = term(kind) + term(1000523)
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def run(window="", ion="", activation="", own=None):
    scan_window = term(1000501, 50) + term(1000500, 950)
    return (
        '<mzML><run><spectrumList count="1"><spectrum id="scan=1" defaultArrayLength="2">'
        f"{own or term(1000511, 2)}<scanList><scan>{scan_window}</scan></scanList>"
        f"<precursorList><precursor><isolationWindow>{window}</isolationWindow>"
        f"<selectedIon>{ion}</selectedIon><activation>{activation}</activation>"
        f"</precursor></precursorList><binaryDataArrayList>{array(1000514)}{array(1000515)}"
        "</binaryDataArrayList></spectrum></spectrumList></run></mzML>"
    )


def only(text, **options):
    (spectrum,) = mmindex.read(io.BytesIO(text.encode()), **options)
    return spectrum


def window(lower, upper):
    return term(1000827, 625) + term(1000828, lower) + term(1000829, upper)


@pytest.fixture(params=["scanner", "lxml"])
def both_parsers(request, monkeypatch):
    if request.param == "lxml":
        monkeypatch.setattr(scanner, "scan", lambda *_: None)


@pytest.mark.parametrize(
    ("isolation", "ion", "width"),
    [
        (window(575, 575), term(1000744, 625) + term(1000041, 2), "1150"),
        (window(575, 575), term(1000744, 625.004), "1150"),
        (window(50, 50.5), "", "100.5"),
        (term(1000794, 50) + term(1000793, 1200), term(1000744, 625), "1150"),
        (term(1003159), term(1000744, 500), "900"),
    ],
)
def test_a_wide_window_gives_no_precursor(isolation, ion, width, both_parsers):
    with pytest.warns(DataWarning, match="no precursor for 1 spectrum whose isolation window"):
        spectrum = only(run(isolation, ion))
    assert spectrum.precursor_mz is None
    assert not spectrum.charges
    assert spectrum.field("wide isolation window") == width


@pytest.mark.parametrize(
    ("isolation", "mz"),
    [(window(575, 575), 301.14), (window(12.5, 12.5), 625), (window(624, 626), 625)],
    ids=["a real ion", "SWATH", "ends written as offsets"],
)
def test_other_windows_keep_their_precursor(isolation, mz, both_parsers):
    spectrum = only(run(isolation, term(1000744, mz)))
    assert (spectrum.precursor_mz, spectrum.field("wide isolation window")) == (mz, None)


def mzxml(attributes):
    peaks = base64.b64encode(np.array([100, 5], ">f4").tobytes()).decode()
    return (
        f'<mzXML><msRun><scan num="1" msLevel="2" peaksCount="1"><precursorMz {attributes}>625'
        f'</precursorMz><peaks precision="32">{peaks}</peaks></scan></msRun></mzXML>'
    )


def test_windows_of_mzxml():
    assert only(mzxml('windowWideness="25"')).precursor_mz == 625
    with pytest.warns(DataWarning, match="no precursor for 1 spectrum"):
        spectrum = only(mzxml('windowWideness="1150.0"'))
    assert (spectrum.precursor_mz, spectrum.field("wide isolation window")) == (None, "1150")


@pytest.mark.parametrize("ending", ["mgf", "msp", "jsonl"])
def test_export_does_not_bring_the_middle_back(tmp_path, ending):
    cli("build", write(tmp_path / "a", mzxml('windowWideness="1150"')), "-o", tmp_path / "a.mmi")
    cli("export", tmp_path / "a.mmi", "-o", tmp_path / f"a.{ending}")
    (spectrum,) = mmindex.read(tmp_path / f"a.{ending}")
    assert (spectrum.precursor_mz, spectrum.field("wide isolation window")) == (None, "1150")


@functools.cache
def vocabulary():
    """Each term's name and parents."""
    pytest.importorskip("psims")
    path = resources.files("psims") / "controlled_vocabulary/vendor/psi-ms.obo.gz"
    return {
        re.search(r"id: (\S+)", text)[1]: (
            re.search("name: (.*)", text)[1],
            re.findall(r"is_a: (\S+)", text),
        )
        for text in gzip.decompress(path.read_bytes()).decode().split("[Term]")[1:]
    }


def family(*accessions):
    """The terms with all their descendants."""
    children = [one for one, (_, parents) in vocabulary().items() if {*parents} & {*accessions}]
    return {*accessions} | (family(*children) if children else set())


def test_every_method_of_activation_is_judged_by_its_accession(both_parsers):
    by_electrons = family("MS:1000250", "MS:1000598", "MS:1002631", "MS:1003182")
    assert "MS:1003294" in by_electrons
    for method in family("MS:1000044", "MS:1003181"):
        assert is_etd(only(run(activation=term(method[3:])))) == (method in by_electrons), method
    assert {one: vocabulary()[one][0] for one in by_electrons} == BY_ELECTRONS


@pytest.mark.parametrize(("method", "expected"), [("EAD", True), ("ECD", True), ("lead", False)])
def test_activation_by_its_short_name(method, expected):
    assert is_etd(only(mzxml(f'activationMethod="{method}"'))) == expected


def test_the_tables_of_terms_hold_all_their_children():
    assert {one: vocabulary()[one][0] for one in family("MS:1003192")} == mzspeclib_terms._DECOYS
    assert family("MS:1000579") == mzml._MS1_SPECTRA
    assert family(*mzml._LIGHT) == mzml._LIGHT
    assert family("MS:1000465") == {"MS:1000465", mzml._POSITIVE, mzml._NEGATIVE}
    singles = {one for one in vars(mzml).values() if isinstance(one, str) and one[:3] == "MS:"}
    singles |= {*mzml._PRECURSOR_MZ, *mzml._OFFSETS, *mzml._LIMITS, *mzml._SCAN_LIMITS}
    assert family(*singles) == singles
    packings = mzml_arrays._ZLIB | mzml_arrays._ZSTD | mzml_arrays._UNSUPPORTED
    assert family("MS:1000572") - packings - {*mzml_arrays._NUMPRESS} == {
        "MS:1000572",
        "MS:1000576",
    }
    assert family("MS:1000518") - {*mzml_arrays._TYPES} == {"MS:1000518", "MS:1001479"}  # text


def test_a_kind_of_ms1_spectrum_that_states_no_level():
    assert only(run(own=term(1000789)), ms_level="all").ms_level == 1
