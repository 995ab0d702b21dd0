import numpy as np

import mmindex
from mmindex import Spectrum
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra
from mmindex.spectra.batch import batch_of
from mmindex.spectra.equality import digests, peak_digests


def few_kinds(count):
    """Spectra from so few values that many are equal, with ties of m/z and with no peaks."""
    rng = np.random.default_rng(1)
    return [
        Spectrum(
            rng.choice([50.1, 60.2], size),
            rng.choice([0.0, -0.0, 7.3], size),
            [None, 200.0, 200.0001][rng.integers(3)],
            [None, 2, (2, 3)][rng.integers(3)],
            polarity=[None, "positive"][rng.integers(2)],
            retention_time=rng.random(),
            title=str(rng.random()),
        )
        for size in rng.integers(0, 4, count)
    ]


def first_equal(keys):
    firsts = {}
    return [firsts.setdefault(key, at) for at, key in enumerate(keys)]


def test_digests_are_equal_exactly_when_spectra_are():
    spectra = few_kinds(2000)
    peaks = [tuple(sorted(zip(one.mz.tolist(), one.intensity.tolist()))) for one in spectra]
    ions = [(own, s.precursor_mz, s.charge, s.polarity) for own, s in zip(peaks, spectra)]
    assert first_equal(peak_digests(batch_of(spectra)).tolist()) == first_equal(peaks)
    assert first_equal(digests(batch_of(spectra)).tolist()) == first_equal(ions)


def test_storing_changes_no_digest(tmp_path):
    spectra = few_kinds(200)
    mmindex.build(spectra, tmp_path / "a.mmi")
    stored = StoredSpectra(MappedIndex(str(tmp_path / "a.mmi"))).take(np.arange(200))
    assert digests(stored).tolist() == digests(batch_of(spectra)).tolist()


def test_no_spectra_and_no_peaks():
    batch = batch_of([Spectrum([], [])])
    assert len(digests(batch)) == 1
    assert len(digests(batch.slice(0, 0))) == 0
