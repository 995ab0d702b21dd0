"""A lean index has only cleaned peaks, so building from it must keep them all."""

import numpy as np
import pytest

import mmindex
from mmindex.index import stored_block

pytestmark = [
    pytest.mark.kernel,
    pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning"),
]


def spectra():
    random = np.random.default_rng(0)
    ei = mmindex.Spectrum(
        [51, 77, 105, 182], [20, 60, 100, 70], 182.07, metadata={"Ionization": "EI"}
    )
    yield ei
    for _ in range(200):  # with peaks that are close, above the precursor, and at the noise floor
        mz = np.sort(random.uniform(50, 320, 80))
        yield mmindex.Spectrum(mz, [100, *random.choice([0.5, 1, 1, 7, 30], 79)], 300)


def peaks(path):
    with mmindex.open(path) as index:
        return [[pair.mz for pair in index.search(one, top=1)[0].pairs] for one in index]


@pytest.mark.parametrize("keeps_ei_mark", [True, False])
@pytest.mark.parametrize(
    "first", [{}, {"clean": False}, {"top_peaks": 70, "precursor_margin": None}]
)
@pytest.mark.parametrize("is_lean", [True, False])
def test_no_peak_is_cleaned_away_again(tmp_path, monkeypatch, keeps_ei_mark, first, is_lean):
    with monkeypatch.context() as patch:
        if not keeps_ei_mark:  # as release 1.1.0 wrote it
            patch.setattr(stored_block, "_LEAN_KEYS", stored_block._LEAN_KEYS - {"ionization"})
        mmindex.build(spectra(), tmp_path / "first", lean=True, **first)
    expected = [one.mz.tolist() for one in mmindex.open(tmp_path / "first")]
    assert expected[0][-1] == 182
    mmindex.build(tmp_path / "first", tmp_path / "second", lean=is_lean)
    assert peaks(tmp_path / "second") == expected
    mmindex.build(tmp_path / "second", tmp_path / "third", lean=is_lean)
    assert peaks(tmp_path / "third") == expected


def test_adding_keeps_the_molecular_ion_and_tells_of_a_lower_limit(tmp_path):
    mmindex.build(spectra(), tmp_path / "first", lean=True, top_peaks=70, clean=False)
    mmindex.build(mmindex.Spectrum([60], [1], 100), tmp_path / "both", lean=True)
    with pytest.warns(mmindex.DataWarning, match="keeps 70 peaks .* only 50"):
        mmindex.add(tmp_path / "both", tmp_path / "first")
    mmindex.build(spectra(), tmp_path / "first", lean=True, force=True)
    mmindex.add(tmp_path / "both", tmp_path / "first")
    assert mmindex.open(tmp_path / "both")[1].mz[-1] == 182
