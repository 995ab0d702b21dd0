"""Removing, lean indexes, fields stored once, cheap adds and upgrading."""

import gc
import gzip
import io
import json
import os

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex
from mmindex.index.ranges import Ranges
from mmindex.system import disk

from release.freeze import INDEXES, answers
from release.test_format1 import FROZEN, QUERIES
from support import cli, everything, generated_mgf, refusal, write

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_SPECTRA", 2100)
    return [
        generated_mgf(tmp_path / f"{name}.mgf", size, size)
        for name, size in zip("abc", (2300, 40, 90))
    ]


def test_ranges():
    random = np.random.default_rng(0)
    for size in (0, 1, 5, 30):
        rows, every = random.integers(0, 60, (size, 2)) // [1, 1], np.arange(61)
        rows[:, 1] = np.minimum(rows[:, 0] + rows[:, 1] % 5, 60)
        members, ranges = sorted({sid for row in rows for sid in range(*row)}), Ranges(rows)
        assert ranges.sids().tolist() == members == every[ranges.holds(every)].tolist()
        assert ranges.below(every).tolist() == np.searchsorted(members, every).tolist()
        assert ranges.gaps(61).sids().tolist() == sorted({*range(61)} - {*members})


@pytest.mark.parametrize("kind", [{}, {"lean": True}, {"reconstruct_only": True}])
def test_removed_spectra_vanish_as_if_never_added(tmp_path, files, kernel, kind):
    path, spectra = tmp_path / "index", [one for file in files for one in mmindex.read(file)]
    mmindex.build(files[:2], path, **kind)
    mmindex.add(path, files[2])
    gone = {*np.random.default_rng(0).choice(len(spectra), 300).tolist()}
    mmindex.remove(path, sids=gone)
    assert len(mmindex.remove(path, sources="b.mgf")) == len({*range(2300, 2340)} - gone)
    kept = np.array(sorted({*range(len(spectra))} - gone - {*range(2300, 2340)}))
    mmindex.build([spectra[sid] for sid in kept], tmp_path / "plain", **kind)
    plain = mmindex.open(tmp_path / "plain")
    scores = ["shared-peaks", "entropy"][: 2 - ("reconstruct_only" in kind)]
    for step in (mmindex.verify, mmindex.compact):
        step(path)
        index = mmindex.open(path)
        assert mmindex.verify(path) == []
        for key in ("spectra", "peaks", "sources"):
            assert index.info()[key] == plain.info()[key]
        for query in spectra[::301]:
            for least in (1, 3):
                ours, theirs = (one.query(query, min_matches=least) for one in (index, plain))
                assert ours.sids.tolist() == kept[theirs.sids].tolist()
                assert (ours.offsets.tolist(), ours.intensity.tolist()) == (
                    theirs.offsets.tolist(),
                    theirs.intensity.tolist(),
                )
            for score in scores:
                assert [(h.sid, h.score) for h in index.search(query, score)] == [
                    (kept[h.sid], h.score) for h in plain.search(query, score)
                ]
        if len(scores) > 1:
            index.export(out := io.BytesIO(), format="jsonl")
            assert [
                json.loads(line)["sid"] for line in out.getvalue().splitlines()
            ] == kept.tolist()
        index.write_report(io.BytesIO())
        del index, ours  # Windows cannot replace a file that is mapped
    assert b"b.mgf" not in path.read_bytes()
    mmindex.add(path, files[1])
    assert mmindex.open(path).search(spectra[2300], "shared-peaks", top=0)[0].sid not in range(
        2300, 2340
    )


def test_the_command(tmp_path, files):
    path = tmp_path / "index"
    mmindex.build(
        [files[1], mmindex.Spectrum([77.125], [1], metadata={"Patient": "Withdrawn"})], path
    )
    before, old = path.read_bytes(), mmindex.open(path)
    assert (
        cli("remove", path, "--where", "patient=Withdrawn", "--dry-run")
        .stdout.splitlines()[1]
        .startswith("40\t")
    )
    for flags, why in (
        ("--sid 1 --sid 41", "no SID 41"),
        ("--source x", "no spectrum is from"),
        ("--where a=b", "no spectrum has"),
        ("--where a", "FIELD=VALUE"),
        ("", "say what"),
    ):
        assert why in refusal("remove", path, *flags.split(), status=2)
    assert path.read_bytes() == before
    cli("remove", path, "--where", "patient=Withdrawn")
    assert path.stat().st_size - len(before) < 1000
    assert (len(old), len(mmindex.open(path))) == (41, 40)
    with mmindex.open(path) as new, pytest.raises(IndexError, match="SID 40 has been removed"):
        new[40]
    old.close()
    gc.collect()  # the error's traceback holds the map
    assert "Erased 1 spectrum" in cli("compact", path).stderr
    assert not any(
        trace in path.read_bytes()
        for trace in (b"Withdrawn", b"Patient", np.float32(77.125).tobytes())
    )


def test_a_removal_that_is_stopped_or_damaged(tmp_path, files, monkeypatch):
    path = tmp_path / "index"
    mmindex.build(files[1], path)
    with monkeypatch.context() as patch, pytest.raises(mmindex.OutputError):
        patch.setattr(disk, "sync", lambda _: os.fsync(10_000))
        mmindex.remove(path, sids=3)
    assert len(mmindex.open(path)) == 40
    mmindex.remove(path, sids=3)
    index, whole = MappedIndex(str(path)), path.read_bytes()
    for place, why in (
        (index.removals[0].offset, "section removed"),
        (layout.SLOT_OFFSETS[index.state.commit.generation % 2] + 20, "slot"),
    ):
        bad = write(
            tmp_path / "bad", whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        )
        assert why in mmindex.verify(bad)[0]
    assert mmindex.verify(bad, repair=True) == []
    assert len(mmindex.open(bad)) == 39


def test_fields_come_back_whatever_they_are(tmp_path):
    random, words = np.random.default_rng(0), ["", "a", "ab", "abcdef", "abcdeg", "é\1", "x" * 300]
    spectra = [
        mmindex.Spectrum(
            [],
            [],
            metadata={
                f"{words[k % 3]}{k // 3 or ''}": random.choice(words)
                + str(random.integers(50)) * random.integers(2)
                for k in range(random.choice([0, 1, 5, 5, 5, 90]))
            },
        )
        for _ in range(500)
    ]
    mmindex.build(spectra, tmp_path / "index")
    assert [one._text for one in mmindex.open(tmp_path / "index")] == [one._text for one in spectra]


def test_lean_keeps_the_highest_cleaned_peaks(tmp_path):
    mz, heights = np.arange(50, 150) + 0.25, np.arange(1.0, 101)
    full = mmindex.Spectrum(mz, heights, 200, metadata={"TITLE": "t", "SCANS": 4, "SMILES": "C"})
    mmindex.build(full, tmp_path / "index", lean=True, top_peaks=5, intensity_power=0.5)
    with mmindex.open(tmp_path / "index") as index:
        assert (index[0].mz.tolist(), index[0].metadata) == (
            mz[-5:].tolist(),
            {"TITLE": "t", "SCANS": "4"},
        )
        assert index[0].intensity == pytest.approx(heights[-5:] * 10, rel=1e-4)
        assert [(hit.score, len(hit.pairs)) for hit in index.search(full)] == [(1, 5)]
    assert "kept up to 5 cleaned peaks" in cli("export", tmp_path / "index").stderr


def test_many_adds_waste_little_and_advise_compact(tmp_path, monkeypatch, queries):
    monkeypatch.setattr(disk, "sync", lambda _: None)
    path, spectra = tmp_path / "index", list(synthetic.compounds(300, np.random.default_rng(0)))
    mmindex.build(spectra[0], path)
    with pytest.warns(mmindex.DataWarning, match="`mmindex compact` merges them"):
        for spectrum in spectra[1:]:
            mmindex.add(path, spectrum)
    index = MappedIndex(str(path))
    assert len(index.state.tables) < 10
    assert path.stat().st_size < 1.1 * index.entries["length"].sum()
    mmindex.build(spectra, tmp_path / "whole")
    assert everything(path, queries) == everything(tmp_path / "whole", queries)


@pytest.mark.parametrize("name", INDEXES)
def test_format_1_stays_until_it_is_upgraded(tmp_path, name):
    path = write(tmp_path / "index", gzip.decompress((FROZEN / f"{name}.mmi.gz").read_bytes()))
    mmindex.add(path, QUERIES)
    before = answers(path, QUERIES)
    assert before.pop("info")["format_version"] == 1
    assert "mmindex upgrade" in refusal("remove", path, "--sid", 0)
    assert [mmindex.upgrade(path), mmindex.upgrade(path), mmindex.verify(path)] == [True, False, []]
    after = answers(path, QUERIES)
    assert [after["info"][key] for key in ("format_version", "cut_respects_spectrum")] == [3, False]
    assert before.items() <= after.items()
    assert len(mmindex.remove(path, sids=0)) == 1
