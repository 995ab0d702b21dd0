import base64
import zlib

import numpy as np
import pytest

import mmindex
from mmindex.formats.mzml import arrays as mzml_arrays
from mmindex.native import lib
from mmindex.spectra.centroid import centroid

from support import peaks_of, write

pytestmark = pytest.mark.kernel
pynumpress = pytest.importorskip("pynumpress")


def term(number, value="", unit=""):
    return f'<cvParam accession="MS:{number}" name="t{number}" value="{value}" unitAccession="{unit}"/>'


def array(terms, data):
    return f"<binaryDataArray>{terms}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"


MZ, HEIGHTS = np.array([100.5, 200.25]), np.array([10.0, 20.0])
GROUPS = {"two": term(1000511, 2) + term(1000129), "mz": term(1000514) + term(1000523)}
USE = '<referenceableParamGroupRef ref="{}"/>'.format
ARRAYS = array(USE("mz"), MZ.tobytes()) + array(term(1000515) + term(1000523), HEIGHTS.tobytes())


def scan(terms=None, arrays=ARRAYS, length=2):
    head = (
        f'<spectrum id="s" defaultArrayLength="{length}">{USE("two") if terms is None else terms}'
    )
    return f"{head}<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"


def run(tmp_path, *scans, head=""):
    groups = "".join(
        f'<referenceableParamGroup id="{k}">{v}</referenceableParamGroup>'
        for k, v in GROUPS.items()
    )
    body = f"{groups}<run><spectrumList>{''.join(scans)}</spectrumList></run>"
    return write(tmp_path / "run", f'{head}<mzML xmlns="http://psi.hupo.org/ms/mzml">{body}</mzML>')


@pytest.mark.parametrize(
    ("selected", "expected"),
    [(term(1000744, 445.34), 445.34), (term(1000744, 0), 445.3), ("", 445.3)],
)
def test_the_selected_ion_comes_before_the_isolation_target(tmp_path, selected, expected):
    time = f"<scanList><scan>{term(1000016, 1.5, 'UO:0000031')}</scan></scanList>"
    window = f"<isolationWindow>{term(1000827, 445.3)}</isolationWindow>"
    ion = f"<selectedIonList><selectedIon>{selected}{term(1000041, 2)}</selectedIon></selectedIonList>"
    precursor = f"<precursorList><precursor>{window}{ion}</precursor></precursorList>"
    first, bare = mmindex.read(run(tmp_path, scan(USE("two") + time + precursor), scan()))
    assert (first.precursor_mz, first.charge, first.retention_time) == (expected, -2, 90)
    assert (first.polarity, first.ms_level, first.title) == ("negative", 2, "s")
    assert (bare.precursor_mz, bare.charge, bare.retention_time) == (None, None, None)


def test_levels_and_positions(tmp_path):
    path = run(tmp_path, *(scan(term(1000511, level)) for level in (1, 2, 1, 3)))
    assert [(s.position, s.ms_level) for s in mmindex.read(path)] == [(0, 2), (1, 3)]
    assert [s.ms_level for s in mmindex.read(path, ms_level="1,3")] == [1, 1, 3]
    with pytest.raises(mmindex.InputError, match="only 2 MS1 scans and 1 MS2 scan"):
        list(mmindex.read(path, ms_level=4))


def test_empty_third_and_numpress_arrays(tmp_path):
    linear = pynumpress.encode_linear(MZ, 1000.0).tobytes()
    counts = pynumpress.encode_pic(HEIGHTS).tobytes()
    packed = [
        array(term(1000514) + term(1002312), linear) + array(term(1000515) + term(1002313), counts),
        array(term(1000514) + term(1002746), zlib.compress(linear))
        + array(term(1000515) + term(1002313) + term(1000574), zlib.compress(counts)),
        array(term(1000516) + term(1000519), b"12345678") + ARRAYS,
    ]
    empty = array(USE("mz"), b"") + array(term(1000515) + term(1000574), b"")
    scans = [scan(arrays=arrays) for arrays in packed] + [
        scan(arrays=a, length=0) for a in (empty, "")
    ]
    found = [peaks_of(s) for s in mmindex.read(run(tmp_path, *scans))]
    assert found == [[(100.5, 10), (200.25, 20)]] * 3 + [[], []]


@pytest.mark.parametrize("count", [2, 3, 4, 5, 500, 501])
def test_numpress_equals_its_reference_library(count):
    values = np.cumsum(10 ** np.random.default_rng(count).uniform(-4, 1.5, count))
    for method, name, scale in [
        (lib.MM_NUMPRESS_LINEAR, "linear", [1e5]), (lib.MM_NUMPRESS_INTEGER, "pic", []), (lib.MM_NUMPRESS_LOGGED, "slof", [5e3]),
    ]:  # fmt: skip
        data = getattr(pynumpress, f"encode_{name}")(values, *scale)
        expected = getattr(pynumpress, f"decode_{name}")(data)
        np.testing.assert_allclose(
            mzml_arrays.decode_numpress(method, data.tobytes()), expected, rtol=1e-9
        )


@pytest.mark.parametrize(
    "bad",
    [scan(length=3), scan(arrays=""), scan(USE("none")), scan(arrays=array(term(1000514) + term(1002313), b"\x0f")),
     scan(arrays=array(USE("mz") + term(1000574), b"not zlib")), scan(arrays=array(USE("mz") + term(1003780), b"x"))],
)  # fmt: skip
def test_a_damaged_scan_is_skipped(tmp_path, bad):
    with pytest.warns(mmindex.DataWarning, match="skipped 1 damaged record.*line 2"):
        assert [s.position for s in mmindex.read(run(tmp_path, scan(), bad, scan()))] == [0, 2]


def test_entities_bombs_and_cut_files_are_refused(tmp_path):
    head = '<!DOCTYPE mzML [<!ENTITY x SYSTEM "file:///missing">]>'
    with pytest.raises(mmindex.InputError, match="entities"):
        list(mmindex.read(run(tmp_path, scan(), head=head)))
    bomb = array(USE("mz") + term(1000574), zlib.compress(bytes(40_000_000)))
    with pytest.raises(mmindex.InputError, match="inflates to more than 32 MB"):
        list(mmindex.read(run(tmp_path, scan(), scan(arrays=bomb))))
    with pytest.raises(mmindex.InputError, match="cut short"):
        list(
            mmindex.read(write(tmp_path / "cut", run(tmp_path, scan(), scan()).read_bytes()[:-60]))
        )


def test_nested_mzxml_scans_come_in_order(tmp_path):
    def one(number, level, inner=""):
        data = base64.b64encode(np.array([number, 5], ">f4").tobytes()).decode()
        head = f'<scan num="{number}" msLevel="{level}" peaksCount="1" retentionTime="PT1M2.5S">'
        return f'{head}<precursorMz possibleCharges="2,3">9.5</precursorMz><peaks precision="32">{data}</peaks>{inner}</scan>'

    scans = one(1, 1, one(2, 2, one(3, 3) + one(4, 3)) + one(5, 2)) + one(6, 1, one(7, 2))
    spectra = list(mmindex.read(write(tmp_path / "a", f"<mzXML><msRun>{scans}</msRun></mzXML>")))
    assert [(s.title, s.mz[0]) for s in spectra] == [(f"scan={n}", n) for n in (2, 3, 4, 5, 7)]
    assert {(s.precursor_mz, s.charge, s.retention_time) for s in spectra} == {(9.5, (2, 3), 62.5)}


@pytest.mark.parametrize("keeps_zeros", [True, False])
def test_centroids_are_at_the_middles_of_the_hills(keeps_zeros):
    mz, middles = np.arange(100, 101, 0.002), [100.2013, 100.2507, 100.8]
    heights = sum(
        h * np.exp(-(((mz - m) / 0.008) ** 2) / 2) for m, h in zip(middles, (900, 300, 50))
    ).round()
    kept = (heights > 0) | keeps_zeros
    found = centroid(mz[kept], heights[kept])
    np.testing.assert_allclose(found[0], middles, atol=1e-4)
    np.testing.assert_allclose(found[1], [900, 300, 50], rtol=0.01)


def test_profiles_are_centroided_unless_asked(tmp_path):
    profile = array(USE("mz"), np.array([1, 1.01, 1.02]).tobytes())
    profile += array(term(1000515) + term(1000523), np.array([1.0, 4, 1]).tobytes())
    path = run(tmp_path, scan(USE("two") + term(1000128), profile, 3))
    with pytest.warns(mmindex.DataWarning, match="centroided 1 spectrum"):
        assert peaks_of(*mmindex.read(path)) == [(1.01, 4)]
    assert len(*mmindex.read(path, centroid=False)) == 3
