"""Every shared file of spectra, beside pyteomics and matchms."""

import csv
import gzip
import inspect
import io
import itertools

import numpy as np
import pytest

import mmindex

from support import SHARED, shared

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning",
    "error::mmindex.errors.DataWarning",
    "ignore:cleaning cut",
    "ignore:took the first",
)
MANIFEST = SHARED / "data/MANIFEST.tsv"
ROWS = (
    list(csv.DictReader(io.StringIO(MANIFEST.read_text()), delimiter="\t"))
    if MANIFEST.exists()
    else []
)
FILES = [
    pytest.param(r, id=r["path"])
    for r in ROWS
    if r["format"] != "FASTA" and r["spectrum_count"] != "0"
]
FILES = FILES or [pytest.param(None, marks=pytest.mark.skip(f"the real data are not in {SHARED}"))]
COMPARED = 1500


def theirs(path, format):
    """The peer's objects, or None where neither peer reads the format."""
    if format == "MSP":
        return pytest.importorskip("matchms.importing").load_from_msp(str(path))
    if format in ("MGF", "MS2", "mzML", "mzXML"):
        options, reader = {}, pytest.importorskip(f"pyteomics.{format.lower()}")
        if "cv" in inspect.signature(reader.read).parameters:  # pyteomics 5 would download it
            cache = pytest.importorskip(
                "psims.controlled_vocabulary.controlled_vocabulary"
            ).OBOCache
            options["cv"] = cache(enabled=False, use_remote=False).load(
                "http://purl.obolibrary.org/obo/ms/psi-ms.obo"
            )
        return reader.read(str(path), use_index=False, **options)
    return None


@pytest.mark.parametrize("row", FILES)
def test_counts_peaks_and_precursors(tmp_path, row):
    path = shared("data") / row["path"]
    if row["format"] == "BiblioSpec":
        with pytest.raises(mmindex.InputError, match="BiblioSpec"):
            list(mmindex.read(path))
        return
    ours = list(mmindex.read(path, ms_level="all", centroid=False, strict=True))
    assert len(ours) == int(row["spectrum_count"] or 9)  # the transition list has 9 precursors
    if "Zlib+Numpress" in path.name:  # this file aborts the process inside pyteomics
        for one in ours:
            base_peak = float(one.field("base peak m/z"))
            assert one.mz[one.intensity.argmax()] == pytest.approx(base_peak, abs=0.01)
        return
    if path.suffix == ".gz":
        (tmp_path / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
        path = tmp_path / path.stem
    peer = theirs(path, row["format"])
    if peer is None:
        return
    mmindex.build(itertools.islice(peer, COMPARED), tmp_path / "peer.mmi")
    others = list(mmindex.open(tmp_path / "peer.mmi"))
    assert len(others) == min(len(ours), COMPARED)
    for one, other in zip(ours, others):
        np.testing.assert_array_equal(one.mz, other.mz)
        np.testing.assert_array_equal(np.sort(one.intensity), np.sort(other.intensity))
        assert other.precursor_mz in (None, one.precursor_mz)
        if row["format"] != "MSP":
            assert (one.precursor_mz, one.charge) == (other.precursor_mz, other.charge)
            assert one.retention_time == pytest.approx(other.retention_time)


@pytest.mark.filterwarnings("error:took the first")
def test_a_title_that_ends_in_pepmass_is_no_second_precursor(tmp_path):
    path = tmp_path / "one.mgf"
    path.write_text("BEGIN IONS\nTITLE=charge before pepmass\nPEPMASS=475.1\n100 1\nEND IONS\n")
    assert [spectrum.precursor_mz for spectrum in mmindex.read(path)] == [pytest.approx(475.1)]
