import io
import json
import os
import shutil
import threading

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.index import writer
from mmindex.index.mapped import MappedIndex

from support import ON_WINDOWS, cli, everything, generated_mgf, random_database, refusal


@pytest.fixture
def inputs(tmp_path):
    """MGF files of many sizes, and an .mxs whose words cannot be derived from its spectra."""
    paths = [
        generated_mgf(tmp_path / f"{n}.mgf", size, n) for n, size in enumerate([7, 20, 320, 1, 30])
    ]
    synthetic.write_spectra_as_mxs(
        tmp_path / "q.mxs", random_database(np.random.default_rng(0), 25, 40, 45000)
    )
    return [*paths[:4], tmp_path / "q.mxs", paths[4]]


@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.parametrize("reconstruct_only", [False, True])
def test_adding_and_compacting_equal_one_build(
    tmp_path, small_blocks, inputs, queries, reconstruct_only
):
    whole, grown = tmp_path / "whole", tmp_path / "grown"
    mmindex.build(inputs, whole, reconstruct_only=reconstruct_only)
    mmindex.build(inputs[:1], grown, reconstruct_only=reconstruct_only)
    for path in inputs[1:]:
        before = grown.read_bytes()[12288:]
        assert mmindex.add(grown, path).spectra == len(list(mmindex.read(path)))
        assert grown.read_bytes()[12288:].startswith(before)
    expected = everything(whole, queries)
    assert everything(grown, queries) == expected
    grown.chmod(0o640)
    mode = grown.stat().st_mode
    assert mmindex.compact(grown) == (8, 4)
    assert everything(grown, queries) == expected
    assert (mmindex.verify(grown), grown.stat().st_mode) == ([], mode)


def test_repeats_are_refused_by_name(tmp_path, inputs):
    cli("build", "0.mgf", "-o", "index", cwd=tmp_path)
    before = (tmp_path / "index").read_bytes()
    shutil.copy(inputs[0], tmp_path / "copy.mgf")
    why = refusal("add", "index", "1.mgf", "copy.mgf", cwd=tmp_path)
    assert "copy.mgf: this file is already in the index (as 0.mgf)" in why
    assert "1.mgf: this file is given twice" in refusal(
        "add", "index", "1.mgf", "1.mgf", cwd=tmp_path
    )
    assert (tmp_path / "index").read_bytes() == before
    assert "Added 7 spectra" in cli("add", "index", "0.mgf", "--allow-repeats", cwd=tmp_path).stderr
    assert "given twice" in cli("build", "0.mgf", "0.mgf", "-o", "two", cwd=tmp_path).stderr
    assert "into 1" in cli("compact", "index", cwd=tmp_path).stderr
    assert "no damage" in cli("verify", "index", cwd=tmp_path).stdout


def test_a_second_writer_is_told_at_once(example):
    with writer.appending(str(example / "db.mmi")):
        for command in ("add db.mmi query.txt", "compact db.mmi", "build db.mxs -o db.mmi --force"):
            assert "another process is writing" in refusal(*command.split(), cwd=example)


def test_readers_see_only_committed_states_and_keep_theirs(tmp_path, small_blocks):
    path, spectrum = tmp_path / "index", mmindex.Spectrum([100], [1])
    mmindex.build([spectrum] * 170, path)
    first, seen = mmindex.open(path), set()

    def grow():
        for _ in range(25):
            mmindex.add(path, [spectrum] * 170)
        mmindex.add(path, [spectrum] * 10)
        if not ON_WINDOWS:  # see test_files_in_use.py
            mmindex.compact(path)

    thread = threading.Thread(target=grow)
    thread.start()
    while thread.is_alive():
        with mmindex.open(path) as index:
            assert len(index.query(spectrum)) == len(index)
            seen.add(len(index))
    assert seen <= {*range(170, 4421, 170), 4430}
    assert len(seen) > 2
    assert (len(first.search(spectrum, top=0)), len(mmindex.open(path))) == (170, 4430)


@pytest.mark.filterwarnings("ignore:.*small segments")
def test_sids_above_32_bits_and_offsets_above_4_gib(tmp_path):
    """One real segment, listed 4,097 times, then a last one after a hole in the file."""
    path, last = tmp_path / "index", mmindex.Spectrum([100], [1], title="last")
    synthetic.write_mxs(tmp_path / "empty.mxs", np.zeros(1 << 20, np.int64), np.empty(0, np.uint32))
    mmindex.build(tmp_path / "empty.mxs", path, buckets=200)
    with writer.appending(str(path)) as out:
        out.segments *= 4097
        out.end = 5 << 30
    mmindex.add(path, last)
    sid = 4097 << 20
    assert MappedIndex(str(path)).segments[-1].offset > 1 << 32 < sid

    def text(write, **options):
        out = io.BytesIO()
        write(io.BytesIO(b"100.0 1\n"), out, **options)
        return out.getvalue().decode()

    with mmindex.open(path) as index:
        found = index.query(last)
        assert (found.sids.tolist(), found.sids.dtype) == ([sid], np.uint64)
        for format in ("json", "jsonl"):
            assert json.loads(text(index.write_query, format=format)) == [{str(sid): [[2000, 100]]}]
        assert text(index.write_query, format="tsv").endswith(f"0\t{sid}\t2000\t100\n")
        for format in ("tsv", "json", "jsonl", "table"):
            assert str(sid) in text(index.write_search, format=format)
        assert [hit.sid for hit in index.search(last, "shared-peaks", top=1)] == [sid]
        index.export(tmp_path / "out", format="jsonl", sids=[sid])
        assert (json.loads((tmp_path / "out").read_text())["sid"], index[sid].title) == (
            sid,
            "last",
        )
    os.unlink(path)
