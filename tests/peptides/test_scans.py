"""Peptide chemistry, kinds of scans, and output that other programs must accept."""

import io

import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.modifications import parse_modifications, variable_over
from mmindex.peptides.peptide import Peptide, unmodified

from support import shared, write

PROTEINS = mmindex.Proteins([("p", b"MSDTVEGLAFNQRYLGEDAVTSPFKAGUDELVTNWR")])
TMT, ACETYL = 229.162932, 42.010565


def spectrum(peptide, shifts=(0, 0), **known):
    mz = [mz + shifts[series == "y"] for series, _, _, mz in peptide.ions()]
    return mmindex.Spectrum(mz, np.ones(len(mz)), peptide.mass() / 2 + PROTON, 2, **known)


def best(spectra, **options):
    return [match.peptide for match in mmindex.identify(PROTEINS, spectra, **options)]


def test_the_first_methionine_may_be_lost():
    bare = unmodified("SDTVEGLAFNQR")
    spectra = [spectrum(bare), spectrum(bare._replace(n_term=ACETYL))]
    found = best(spectra, variable_mods="Acetyl@protein-N-term", missed_cleavages=0)
    assert found == ["SDTVEGLAFNQR", "[+42.0106]-SDTVEGLAFNQR"]
    with pytest.warns(DataWarning, match="no peptide"):
        assert best(spectra, clip_methionine=False) == []


@pytest.mark.filterwarnings("ignore:--fixed-mod replaces")
def test_a_named_modification_takes_the_site_and_a_bare_mass_adds():
    fixed = parse_modifications("TMT6plex")
    net = [
        (round(one.mass, 3), *one[1:])
        for one in variable_over(["Methyl", "K+8.01", "Acetyl@protein-N-term"], fixed)
    ]
    assert net == [
        (-215.147, "K", None),
        (14.016, "R", None),
        (8.01, "K", None),
        (-187.152, "", "protein-N-term"),
    ]
    peptide = Peptide("YLGEDAVTSPFK", (0,) * 11 + (ACETYL,), TMT)
    assert best(spectrum(peptide), fixed_mods="TMT6plex", variable_mods="Acetyl@K") == [
        str(peptide)
    ]


def test_selenocysteine_is_alkylated():
    peptide = Peptide("AGUDELVTNWR", (0, 0, 57.021464) + (0,) * 8)
    assert best(spectrum(peptide)) == [str(peptide)]


def test_each_charge_takes_its_z_line(tmp_path):
    peptide = unmodified("YLGEDAVTSPFK")
    peaks = "".join(f"{mz} 1\n" for *_, mz in peptide.ions())
    run = write(tmp_path / "a.ms2", f"S\t4\t4\t664.3\nZ\t2\t{peptide.mass() + PROTON}\n{peaks}")
    (match,) = mmindex.identify(PROTEINS, run)
    assert (match.peptide, match.scan, round(match.precursor_mz, 3)) == (str(peptide), "4", 663.832)


@pytest.mark.kernel
@pytest.mark.parametrize(
    "field", [{"electron transfer dissociation": ""}, {"activationMethod": "EThcD"}]
)
def test_etd_is_scored_by_c_and_z_ions(field):
    peptide = unmodified("YLGEDAVTSPFK")
    spectra = [spectrum(peptide), spectrum(peptide, (17.026549, -16.018724), metadata=field)]
    matches = mmindex.identify(PROTEINS, spectra, fragment_bin=0.02)
    assert [(m.peptide, m.matched_ions >= 20, m.is_etd) for m in matches] == [
        (str(peptide), True, is_etd) for is_etd in (False, True)
    ]
    with pytest.warns(DataWarning, match="left out 1 spectrum of ETD"):
        assert {answer.spectrum for answer in mmindex.denovo(spectra)} == {0}


def test_ms3_scans_are_left_out_unless_asked_for():
    fasta, run = (
        shared("faults") / name
        for name in ("two_proteins.fasta", "ms3_reporter_scan_in_a_run.mzML")
    )
    with pytest.warns(DataWarning, match="left out 1 spectrum of MS3"):
        usual = mmindex.identify(fasta, run)
    assert mmindex.identify(fasta, run, ms_level="2,3").spectra == usual.spectra + 1


@pytest.mark.filterwarnings("ignore:--fixed-mod replaces")
def test_psm_utils_reads_terminal_modifications(tmp_path):
    peptide = Peptide("YLGEDAVTSPFK", (0,) * 11 + (TMT,), TMT, -0.984016)
    found = mmindex.identify(
        PROTEINS, spectrum(peptide, title="scan=9"), fixed_mods=["TMT6plex", "Amidated"]
    )
    found.write(tmp_path / "a.pin", "pin")
    (psm,) = pytest.importorskip("psm_utils.io").read_file(
        tmp_path / "a.pin", filetype="percolator"
    )
    assert psm.peptidoform.proforma == "[+229.1629]-YLGEDAVTSPFK[+229.1629]-[-0.984]/2"
    assert psm.spectrum_id == "spectra_9_2_1"


def test_mztab_points_at_the_scans():
    fasta, run = (
        shared("faults") / name for name in ("two_proteins.fasta", "run_with_scan_numbers.mzML.xz")
    )
    mmindex.identify(fasta, run).write(out := io.BytesIO(), "mztab")
    text = out.getvalue().decode()
    for part in (
        "scan=102\t",
        "scan=104\t",
        "ms_run[1]-format\t[MS, MS:1000584",
        "-id_format",
        "UNIMOD:35, Oxidation",
    ):
        assert part in text
    assert "CHEMMOD" not in text
