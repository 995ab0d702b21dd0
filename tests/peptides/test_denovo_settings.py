"""What `denovo` measures when it is not told."""

import shlex

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.denovo import measuring
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.peptide import Peptide

from support import cli

pytestmark = pytest.mark.filterwarnings("ignore:found no peptide")


def spectra_of(label=None, error=0.0, precursor_ppm=0, count=40, source=None):
    random, mass = np.random.default_rng(1), label.mass if label else 0.0
    spectra = []
    for _ in range(count):
        letters = "".join(random.choice(list("ASPVTLDEFY"), 8)) + "K"
        peptide = Peptide(letters, (0.0,) * 8 + (mass,), mass)
        one = synthetic.peptide_spectrum(peptide, 2, random)
        mz = np.append(one.mz, label.mz if label else [])
        heights = np.append(one.intensity, [one.intensity.max()] * (len(mz) - len(one)))
        mz += random.normal(0, error, len(mz))
        precursor = one.precursor_mz * (1 + precursor_ppm * 1e-6)
        spectra.append(
            mmindex.Spectrum(mz, heights, precursor, 2, title=str(peptide), source=source)
        )
    return spectra


def recall(answers):
    return np.mean([answer.peptide == answer.title for answer in answers])


@pytest.mark.parametrize("name", ["tmt6", "tmt18", "itraq4", "itraq8"])
def test_a_label_is_found_and_used(name):
    spectra = spectra_of(LABELS[name])
    assert recall(mmindex.denovo(spectra).best) > 0.6
    assert recall(mmindex.denovo(spectra, auto=False).best) == 0


def test_an_ion_trap_and_a_precursor_that_is_off_are_found():
    assert mmindex.denovo(spectra_of(error=0.15)).settings.instrument == "ion-trap"
    found = mmindex.denovo(spectra_of(precursor_ppm=45))
    assert str(found.settings.precursor_tolerance) == "50ppm"


def test_a_poor_calibration_widens_both_tolerances(monkeypatch):
    """As in a real run that is 40 ppm off, where neither gains much alone."""

    def merit(keywords, *_):
        both = keywords.get("instrument"), keywords.get("precursor_tolerance")
        return 0.96 if both == ("q-tof", "50ppm") else 0.85

    monkeypatch.setattr(measuring, "_merit", merit)
    found = mmindex.denovo(spectra_of(count=20)).settings
    assert (found.instrument, str(found.precursor_tolerance)) == ("q-tof", "50ppm")
    assert mmindex.denovo(spectra_of(count=20), tolerance=0.02).settings.instrument == "hcd"


def test_the_summary_doubts_very_short_answers():
    short = synthetic.peptide_spectrum(Peptide("FYK", (0.0,) * 3), 1, np.random.default_rng(0))
    assert "1 confident answer with under 5 residues" in mmindex.denovo(short).summary()[1]
    assert len(mmindex.denovo(spectra_of(count=3)).summary()) == 1


def test_what_is_given_is_obeyed():
    spectra = spectra_of(LABELS["tmt6"], error=0.15)
    assert mmindex.denovo(spectra, instrument="hcd").settings.instrument == "hcd"
    assert str(mmindex.denovo(spectra, tolerance=0.03).settings.tolerance) == "0.03Da"
    for none in (None, "none"):
        with pytest.warns(mmindex.DataWarning, match="add --fixed-mod TMT6plex"):
            assert mmindex.denovo(spectra, fixed_mods=none).settings.fixed_mods == ()


def test_each_run_has_its_own_settings():
    spectra = spectra_of(LABELS["tmt6"], source="a") + spectra_of(source="b")
    found = mmindex.denovo(spectra, threads=2)
    assert [answer.spectrum for answer in found.best] == [*range(80)]
    assert min(recall(found.best[:40]), recall(found.best[40:])) > 0.6
    assert ["TMT6plex" in run.flags for run in found.runs] == [True, False]


def test_files_of_one_spectrum_are_measured_together():
    spectra = spectra_of(LABELS["tmt6"])
    for number, spectrum in enumerate(spectra):
        spectrum.source = f"{number}.dta"
    found = mmindex.denovo(spectra)
    assert len(found.runs) == 1
    assert recall(found.best) > 0.6


def test_the_printed_flags_give_the_same_answers(tmp_path):
    path = tmp_path / "run.mgf"
    with path.open("w") as out:
        for one in spectra_of(LABELS["itraq8"], error=0.1):
            peaks = "".join(f"{mz} {height}\n" for mz, height in zip(one.mz, one.intensity))
            out.write(f"BEGIN IONS\nPEPMASS={one.precursor_mz}\nCHARGE=2+\n{peaks}END IONS\n")
    found = cli("denovo", path)
    flags = found.stderr.partition("Measured the settings: ")[2].splitlines()[0]
    assert cli("denovo", path, "--no-auto", *shlex.split(flags)).stdout == found.stdout


def test_spectra_that_suit_no_model_are_called_so():
    random = np.random.default_rng(0)
    noise = [
        mmindex.Spectrum(random.uniform(100, 1400, 200), random.exponential(1, 200), 700.86, 2)
        for _ in range(40)
    ]
    found = mmindex.denovo(noise)
    assert found.settings.instrument == "hcd"
    assert "do not rely on the confidence" in found.summary()[1]
    assert not mmindex.denovo(spectra_of()).runs[0].is_poor
