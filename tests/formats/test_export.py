import io
import json

import numpy as np
import pytest

import mmindex

from support import cli, peaks_of, refusal, shared

AWKWARD = [
    mmindex.Spectrum([100.05, 1e-7], [3e-6, 3.4e38], 352.19, [2, 3], title="a=b: </script>\té",
                     retention_time=61.25, polarity="positive", ms_level=2),
    mmindex.Spectrum([], [], metadata={"Num Peaks": "7", "1 2": "x\nEND IONS\n5 5", "#k=:": "v"}),
    mmindex.Spectrum([5, 5], [0, 0], charge=-1, polarity="negative", metadata={"RTINSECONDS": "junk"}),
]  # fmt: skip


def facts(s):
    return peaks_of(s), s.title, s.precursor_mz, s.charge, s.polarity, s.retention_time, s.ms_level


def rebuilt(tmp_path, inputs, format, **options):
    mmindex.build(inputs, tmp_path / "one.mmi", **options)
    one = mmindex.open(tmp_path / "one.mmi")
    one.export(tmp_path / f"out.{format}", format=format)
    mmindex.build(tmp_path / f"out.{format}", tmp_path / "two.mmi", strict=True)
    return one, mmindex.open(tmp_path / "two.mmi")


@pytest.mark.parametrize("format", ["mgf", "msp", "jsonl"])
def test_awkward_spectra_come_back(tmp_path, small_blocks, format):
    one, two = rebuilt(tmp_path, AWKWARD * 60, format)
    assert [*map(facts, two)] == [*map(facts, one)] == [*map(facts, AWKWARD * 60)]


@pytest.mark.kernel
def test_every_float_comes_back(tmp_path):
    bits = np.random.default_rng(0).integers(0, 0x7F800000, 200_000, np.uint32)
    spectrum = mmindex.Spectrum(np.ones(len(bits)), bits.view(np.float32))
    assert np.array_equal(rebuilt(tmp_path, spectrum, "mgf")[1][0].intensity, spectrum.intensity)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", ["mgf", "msp", "jsonl"])
def test_all_real_formats_come_back_and_peers_read_the_export(tmp_path, format):
    one, two = rebuilt(tmp_path, shared("data/formats"), format)
    assert len(one) > 1300
    for first, second in zip(one, two, strict=True):
        assert facts(first) == facts(second)
        assert first.name == second.name
        assert first.field("smiles") == second.field("smiles")
    query = one[0]
    assert one.query(query).to_list() == two.query(query).to_list()

    path, peers = str(tmp_path / f"out.{format}"), []
    importing = pytest.importorskip("matchms.importing")
    if format == "mgf":
        peers = [
            pytest.importorskip("pyteomics.mgf").read(path, use_index=False),
            importing.load_from_mgf(path),
        ]
    elif format == "msp":
        peers = [importing.load_from_msp(path)]
    for peer in peers:
        items = list(peer)
        mmindex.build(items, tmp_path / "peer.mmi", force=True)
        for ours, theirs in zip(one, mmindex.open(tmp_path / "peer.mmi"), strict=True):
            assert np.array_equal(ours.mz, theirs.mz)
            assert ours.precursor_mz in (None, theirs.precursor_mz)
        assert one.query(items[0]).to_list() == one.query(query).to_list()


def test_chosen_spectra_as_json_lines(example):
    done = cli("export", "db.mmi", "--format", "jsonl", "--sid", 2, "--sid", 0, cwd=example)
    last, first = map(json.loads, done.stdout.splitlines())
    assert (last["sid"], last["position"], last["source"]) == (2, 2, str(example / "db.mxs"))
    assert (first["mz"][0], first["intensity"][0]) == (279.05, 2)
    assert (first["title"], first["precursor_mz"], first["charge"], first["metadata"]) == (
        None,
        None,
        None,
        {},
    )
    assert "no SID 3" in refusal("export", "db.mmi", "--sid", 0, "--sid", 3, cwd=example, status=2)


def test_a_bare_bucket_table_says_how_to_rebuild(example):
    mmindex.build(example / "db.mxs", example / "bare.mmi", reconstruct_only=True)
    with pytest.raises(mmindex.Error, match="without --reconstruct-only"):
        mmindex.open(example / "bare.mmi").export(io.BytesIO())


def test_other_objects_are_refused(example):
    with pytest.raises(mmindex.UsageError, match="no spectrum"):
        mmindex.open(example / "db.mmi").query([1, 2])
