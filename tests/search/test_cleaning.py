"""Cleaning that respects the spectrum, and GNPS's filters, against plain versions."""

import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning

from support import shared

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("error::mmindex.errors.DataWarning")]


def matched(tmp_path, spectrum, **options):
    mmindex.build(spectrum, tmp_path / "index", force=True, **options)
    with mmindex.open(tmp_path / "index") as index:
        (hit,), (row,) = index.search(spectrum, "cosine"), index.search_table(spectrum, "cosine")
    assert hit == row
    return hit.pairs


def test_the_cut_follows_the_charge_and_spares_ei(tmp_path):
    mz, kept = [100.5, 299.5, 400.5, 598.5, 700.5], {}
    for label, known in {
        1: {"charge": 1},
        2: {"charge": 2},
        3: {"charge": [2, 3]},
        "EI": {"metadata": {"Instrument_type": "GC-EI-TOF"}},
        "ESI": {"metadata": {"Ionization": "ESI"}},
    }.items():
        spectrum = mmindex.Spectrum(mz, [9, 1, 1, 1, 1], 300, **known)
        kept[label] = [pair.mz for pair in matched(tmp_path, spectrum)]
    assert kept == {
        1: [100.5],
        2: [100.5, 400.5],
        3: [100.5, 400.5, 598.5, 700.5],
        "EI": mz,
        "ESI": [100.5],
    }


def test_doubtful_queries_get_a_note(tmp_path):
    mmindex.build(mmindex.Spectrum([41, 73, 147], [1, 1, 9]), tmp_path / "index")
    with pytest.warns(DataWarning) as notes:
        mmindex.open(tmp_path / "index").search(mmindex.Spectrum([41, 73, 147], [1, 1, 9], 73))
    assert "--precursor-margin off" in str(notes[0].message)
    assert "--tolerance 0.5Da" in str(notes[1].message)


@pytest.mark.parametrize("seed", range(5))
def test_the_filters_of_gnps(tmp_path, seed):
    random = np.random.default_rng(seed)
    mz = np.sort(random.choice(3000, 150, replace=False)) / 4 + 50
    heights = random.permutation(150) + 1.0
    peaks = [(x, y) for x, y in zip(mz, heights) if abs(x - 400) > 17]
    peaks = [(x, y) for x, y in peaks if sum(abs(x - u) <= 50 and v > y for u, v in peaks) < 6]
    peaks = sorted(sorted(peaks, key=lambda peak: -peak[1])[:30])
    steps = {"precursor_window": 17, "window_peaks": 6, "top_peaks": 30, "intensity_power": 0.5}
    pairs = matched(tmp_path, mmindex.Spectrum(mz, heights, 400), clean=False, **steps)
    assert [pair.mz for pair in pairs] == [x for x, _ in peaks]
    assert [pair.share for pair in pairs] == pytest.approx(
        [y / sum(y for _, y in peaks) for _, y in peaks], rel=1e-4
    )


def test_hybrid_search_can_shift_by_the_charge(tmp_path):
    mmindex.build(shared("faults/doubly_charged_library.msp"), tmp_path / "index")
    (query,) = mmindex.read(shared("faults/doubly_charged_modified_query.mgf"))
    index = mmindex.open(tmp_path / "index")
    assert [
        index.search(query, "modified-cosine", shift_by_charge=flag)[0].matched_peaks
        for flag in (False, True)
    ] == [12, 22]
