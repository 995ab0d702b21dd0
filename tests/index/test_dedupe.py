import pickle
import warnings

import numpy as np
import pytest

import mmindex
from mmindex import Spectrum
from mmindex.index import layout, segments
from mmindex.index.digest_table import DigestTable

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")

KEY = "RYYVLZVUVIJVGH-UHFFFAOYSA-N"


def made(kind, title=None, precursor=500.0, **fields):
    rng = np.random.default_rng(kind)
    peaks = rng.uniform(50, 400, 8), rng.uniform(1, 100, 8)
    return Spectrum(*peaks, precursor, title=title, metadata=fields)


def titles(path):
    return [one.title for one in mmindex.read(path)]


def write_mgf(path, spectra):
    lines = []
    for one in spectra:
        lines += ["BEGIN IONS", f"TITLE={one.title}", f"PEPMASS={one.precursor_mz}"]
        lines += [f"{key}={value}" for key, value in one.metadata.items() if key != "title"]
        lines += [f"{mz} {height}" for mz, height in zip(one.mz, one.intensity)] + ["END IONS"]
    path.write_text("\n".join(lines) + "\n")
    return path


def drawn(count, seed=0):
    """Spectra with many repeats, and the titles that a plain scan keeps."""
    spectra, firsts = [], {}
    for at, (kind, mass, name) in enumerate(
        np.random.default_rng(seed).integers(0, (count // 6, 2, 2), (count, 3)).tolist()
    ):
        spectra.append(made(kind, f"t{at}", 500.0 + mass, name="AB"[name]))
        firsts.setdefault((kind, mass, name), f"t{at}")
    return spectra, list(firsts.values())


@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_it_keeps_what_a_plain_scan_keeps(tmp_path, threads, lean):
    spectra, expected = drawn(5000)
    parts = [
        write_mgf(tmp_path / f"{at}.mgf", spectra[at : at + 1000]) for at in range(0, 5000, 1000)
    ]
    built = mmindex.build(parts, tmp_path / "a.mmi", dedupe=True, threads=threads, lean=lean)
    assert titles(tmp_path / "a.mmi") == expected
    assert (built.spectra, built.repeats) == (len(expected), 5000 - len(expected))

    mmindex.build(parts[:2], tmp_path / "b.mmi", dedupe=True, lean=lean)
    mmindex.add(tmp_path / "b.mmi", parts[1:], dedupe=True, threads=threads)
    assert titles(tmp_path / "b.mmi") == expected
    assert mmindex.add(tmp_path / "b.mmi", tmp_path / "a.mmi", dedupe=True).spectra == 0
    assert mmindex.verify(tmp_path / "b.mmi") == []


@pytest.mark.parametrize(
    ("first", "second", "stays"),
    [
        ({"name": "Caffeine"}, {"Name": "caffeine"}, False),
        ({"name": "Caffeine", "inchikey": KEY}, {"name": "Guaranine", "InChIKey": KEY}, False),
        ({"name": "Caffeine", "inchikey": KEY}, {"name": "Caffeine"}, False),
        ({"name": "Caffeine"}, {}, False),
        ({"title": "scan 1"}, {"title": "scan 2"}, False),
        ({"title": "scan 1"}, {"name": "scan 1"}, False),
        ({}, {"name": "Caffeine"}, True),
        ({"formula": "CH4"}, {"formula": "C2H6"}, True),
        ({"name": "Caffeine"}, {"name": "Piperine"}, True),
        ({"name": "X", "inchikey": KEY}, {"name": "X", "inchikey": "A" + KEY[1:]}, True),
    ],
)
def test_another_compound_stays_with_a_note(tmp_path, first, second, stays):
    mmindex.build([made(1, **first)], tmp_path / "a.mmi")
    note = "kept 1 spectrum that" if stays else "left out 1 repeated spectrum"
    with pytest.warns(mmindex.DataWarning, match=note):
        assert mmindex.add(tmp_path / "a.mmi", [made(1, **second)], dedupe=True).spectra == stays


def test_a_removed_spectrum_can_come_back(tmp_path):
    path, spectra = tmp_path / "a.mmi", [made(kind, str(kind)) for kind in range(3)]
    mmindex.build(spectra, path)
    mmindex.remove(path, sids=1)
    assert mmindex.add(path, spectra, dedupe=True).repeats == 2
    assert titles(path) == ["0", "2", "1"]


def test_empty_scans_are_not_repeats_of_each_other(tmp_path):
    scans = [Spectrum([], [], 300, title=title) for title in "aba"]
    mmindex.build(scans, tmp_path / "a.mmi", dedupe=True)
    assert titles(tmp_path / "a.mmi") == ["a", "b"]


def test_an_index_of_bare_buckets(tmp_path):
    path = tmp_path / "a.mmi"
    assert mmindex.build([made(1), made(1)], path, dedupe=True, reconstruct_only=True).spectra == 1
    with pytest.raises(mmindex.Error, match="--dedupe needs the spectra themselves"):
        mmindex.add(path, [made(1)], dedupe=True)


def test_a_resumed_build_is_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_SPECTRA", 40)
    monkeypatch.setattr(segments, "SEGMENT_BLOCKS", 1)
    spectra, expected = drawn(600)
    parts = [write_mgf(tmp_path / f"{at}.mgf", spectra[at : at + 100]) for at in range(0, 600, 100)]
    parts.insert(1, parts[0])
    path, options = tmp_path / "a.mmi", {"resume": True, "threads": 1}

    def stopping():
        yield from parts[:5]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mmindex.build(stopping(), path, dedupe=True, **options)
    with pytest.raises(mmindex.Error, match="other settings"):
        mmindex.build(parts, path, **options)
    with pytest.warns(mmindex.DataWarning, match="resumed after"):
        assert mmindex.build(parts, path, dedupe=True, **options).repeats == 700 - len(expected)
    assert titles(path) == expected


def test_a_scheduler_changes_nothing(tmp_path):
    file = write_mgf(tmp_path / "a.mgf", [made(1, "a"), made(1, "b")])
    with pytest.warns(mmindex.DataWarning, match="--scheduler has no effect"):
        mmindex.build(file, tmp_path / "a.mmi", dedupe=True, scheduler="local")
    assert titles(tmp_path / "a.mmi") == ["a"]


def test_the_summary_still_has_four_parts(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        summary = mmindex.build([made(1), made(1)], tmp_path / "a.mmi", dedupe=True)
    copy = pickle.loads(pickle.dumps(summary))
    assert (tuple(copy), copy.repeats) == ((1, 8, 0, 1), 1)


def test_the_table_finds_what_a_scan_finds():
    rng, table = np.random.default_rng(0), DigestTable()
    every = rng.integers(0, 3, (900, 2), np.uint64).view("S16").ravel()
    for start, stop in zip([0, 0, 500, 700, 710], [0, 500, 700, 710, 900]):
        table.add(every[start:stop], np.arange(start, stop))
        asked = rng.integers(0, 4, (20, 2), np.uint64).view("S16").ravel()
        found = np.stack(table.find(asked), axis=1).tolist()
        assert sorted(found) == np.argwhere(asked[:, None] == every[:stop]).tolist()
