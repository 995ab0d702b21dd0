import pickle

import numpy as np
import pytest

import mmindex
from mmindex.spectra import peaks

pytestmark = pytest.mark.kernel


def test_peaks_are_sorted_with_their_intensities_and_the_input_is_untouched():
    mz = np.array([300, 100, 200], np.float32)
    spectrum = mmindex.Spectrum(mz, [3, 1, 2])
    assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == ([100, 200, 300], [1, 2, 3])
    assert mz.tolist() == [300, 100, 200]


@pytest.mark.parametrize(
    "arguments",
    [([1, 2], [1]), ([-1], [1]), ([1], [-1]), ([np.nan], [1]), ([1], [1e39]), ([2e6], [1]),
     (["a"], [1]), ([[1]], [[1]]), ([1], [1], -5), ([1], [1], 100, [2, -2])],
)  # fmt: skip
def test_nonsense_is_refused(arguments):
    with pytest.raises(mmindex.InputError):
        mmindex.Spectrum(*arguments)


def test_facts_survive_pickling():
    made = mmindex.Spectrum([1], [1], 400.5, [3, 2], title="t", metadata={"Ion_Mode": 1})
    spectrum = pickle.loads(pickle.dumps(made))
    assert (spectrum.precursor_mz, spectrum.charge, spectrum.title) == (400.5, (2, 3), "t")
    assert (spectrum.field("ion mode"), spectrum.polarity, spectrum.position) == ("1", None, None)


def test_every_step_quantises_to_itself_and_the_float_below_it_does_not():
    steps = np.arange(1, 2_000_000, dtype=np.uint32)
    mz = peaks.daltons(steps)
    assert np.array_equal(peaks.quantise_mz(mz), steps)
    assert np.array_equal(peaks.quantise_mz(np.nextafter(mz, np.float32(0))), steps - 1)


def test_intensities_round_half_up_and_zeros_stay():
    heights = np.array([200, 1, 0.9, 0, 0, 0], np.float32)
    words = peaks.quantise(np.array([0, 4, 6]), np.ones(6, np.float32), heights)
    assert (words & 255).tolist() == [100, 1, 0, 0, 0, 0]


def test_the_order_of_mz_cannot_be_spoilt(example):
    made = mmindex.Spectrum([1, 2], [3, 4])
    stored, read = mmindex.open(example / "db.mmi")[0], next(mmindex.read(example / "db.mxs"))
    for spectrum in (made, stored, read, pickle.loads(pickle.dumps(made))):
        with pytest.raises(ValueError, match="read-only"):
            spectrum.mz[0] = 999
        with pytest.raises(mmindex.InputError, match="must rise"):
            spectrum.mz = spectrum.mz[::-1]


def test_peaks_can_be_replaced_but_not_used_half_replaced(example):
    index, spectrum = mmindex.open(example / "db.mmi"), mmindex.Spectrum([1, 327.1], [4, 9])
    spectrum.intensity **= 0.5
    spectrum.mz = spectrum.mz[1:]
    with pytest.raises(mmindex.InputError, match="different lengths"):
        index.search(spectrum)
    spectrum.intensity = spectrum.intensity[1:].tolist()
    assert (spectrum.intensity.tolist(), index.search(spectrum)[0].sid) == ([3], 1)
