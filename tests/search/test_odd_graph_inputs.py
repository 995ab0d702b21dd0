"""`consensus` and `network` on rare inputs."""

import numpy as np
import pytest

import mmindex

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MZ = 50.0 + 10 * np.arange(8)


def spectrum(mz=MZ, height=1.0, **about):
    return mmindex.Spectrum(mz, np.full(len(mz), height), 300, **about)


@pytest.mark.parametrize("consensus", [False, True])
def test_a_negative_charge_is_not_joined_to_a_positive_ion(consensus):
    spectra = [spectrum(polarity="positive"), spectrum(charge=-1)]
    with pytest.warns(mmindex.DataWarning, match=r"not joined to negative ones \(1\)$"):
        assert len(mmindex.network(spectra, consensus=consensus)) == 0


def test_the_note_says_that_an_unknown_polarity_can_link_both_kinds():
    spectra = [spectrum(polarity=one) for one in ("positive", None, "negative")]
    with pytest.warns(mmindex.DataWarning, match="1 spectrum of unknown polarity may join either"):
        assert mmindex.network(spectra).nodes["component"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_peak_at_zero_is_merged_like_any_other(zero):
    (merged,) = mmindex.consensus([spectrum([zero, *MZ])] * 3, tolerance="10ppm")
    assert merged.mz.tolist() == [0, *MZ]
    assert merged.intensity == pytest.approx(1)


def test_merged_intensities_stay_finite():
    (merged,) = mmindex.consensus([spectrum(np.repeat(MZ, 2), 3e38)] * 2)
    assert merged.mz.tolist() == MZ.tolist()
    assert np.isfinite(merged.intensity).all()


def test_a_wrong_score_is_refused_before_anything_is_read():
    with pytest.raises(mmindex.UsageError, match="must be 0 to 1"):
        mmindex.network("absent.mgf", min_score=70)
