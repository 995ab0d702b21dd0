"""Telling labels from their reporter ions."""

import numpy as np
import pytest

import mmindex
from mmindex.peptides.isobaric import LABELS, detected, strongest_peaks
from mmindex.peptides.modifications import parse_modifications
from mmindex.spectra.elements import HEAVY_ISOTOPE_GAINS, formula_mass

IMMONIUM = [110.0713, 112.0869, 113.0709, 114.1026, 115.0866, 116.0706, 120.0808, 126.055]
IMMONIUM += [127.0866, 129.1022, 129.1135, 130.0863, 132.0808, 136.0757]
ELECTRON = 0.000549


def sample(reporters=(), error=0.0003, more=(), level=2):
    """Reporters with their 13C impurities, among immonium ions and noise."""
    random, spectra = np.random.default_rng(0), []
    for _ in range(60):
        others = [*random.choice(IMMONIUM, 6, replace=False), *random.uniform(100, 900, 40), *more]
        mz = np.array([*reporters, *np.add(reporters, 1.003355), *others])
        heights = [100] * len(reporters) + [7] * len(reporters) + [40] * len(others)
        heights = heights * random.uniform(0.7, 1.3, len(mz))
        spectra.append(
            mmindex.Spectrum(mz + random.normal(0, error, len(mz)), heights, ms_level=level)
        )
    return spectra


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
def test_each_kit_is_told_and_its_masses_follow_from_formulas(label):
    assert detected(sample(label.mz)) == label
    sites = {
        (one.mass, one.residues, one.terminus) for one in parse_modifications(label.modification)
    }
    assert sites == {(label.mass, "K", None), (label.mass, "", "N-term")}
    light = formula_mass("C8H16N" if "tmt" in label.name else "C6H13N2") - ELECTRON
    carbon, nitrogen = HEAVY_ISOTOPE_GAINS["C"], HEAVY_ISOTOPE_GAINS["N"]
    possible = np.array([light + c * carbon + n * nitrogen for c in range(9) for n in range(3)])
    assert all(np.abs(possible - mz).min() < 2e-5 for mz in label.mz)


@pytest.mark.parametrize("error", [0.0003, 0.1])
def test_immonium_ions_are_no_label(error):
    assert detected(sample(error=error)) is None
    assert detected([]) is None


@pytest.mark.parametrize("name", ["tmt6", "itraq4", "itraq8"])
def test_low_resolution(name):
    assert detected(sample(LABELS[name].mz, error=0.1)).name == name


def test_unused_channels():
    tmt = LABELS["tmt18"].mz
    assert detected(sample(tmt[:10])).name == "tmt11"
    assert detected(sample(LABELS["tmt6"].mz[:2])).name == "tmt6"
    assert detected(sample(tmt[:1] + tmt[3:12])).name == "tmt16"
    assert detected(sample(tmt[:10], more=[305.2144])).name == "tmt16"
    assert detected(sample(tmt[:1] + tmt[11:16])).name == "tmt16"


def test_ms3_scans_tell_when_ms2_scans_do_not():
    assert detected(sample() * 3 + sample(LABELS["tmt11"].mz, level=3)).name == "tmt11"


def test_strongest_peaks_equal_a_plain_search():
    spectra, targets = sample(LABELS["tmt11"].mz, 0.003), LABELS["tmt11"].mz
    for spectrum, row in zip(spectra, strongest_peaks(spectra, targets, 0.003)[1]):
        mz = spectrum.mz.astype(float)
        plain = [spectrum.intensity[abs(mz - one) <= 0.003].max(initial=0) for one in targets]
        assert row.tolist() == plain
