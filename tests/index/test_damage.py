import contextlib

import numpy as np
import pytest

import mmindex
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex
from mmindex.index.verify import segment_faults

from support import (
    everything,
    generated_mgf,
    quantised_index,
    quantised_query,
    random_database,
    refusal,
    write,
)

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("section", [layout.BUCKET_OFFSETS, layout.BUCKET_SIDS, layout.BLOCKS])
def test_no_content_takes_a_query_out_of_bounds(tmp_path, kernel, section):
    random = np.random.default_rng(0)
    path = quantised_index(tmp_path, random_database(random, 2500, 4, 200), buckets=10)
    query = quantised_query(tmp_path, range(0, 200, 20))
    segment = MappedIndex(str(path)).segments[0]
    start, length, _ = segment.sections[section, 0]
    refused = 0
    for _ in range(40):
        data = np.fromfile(path, np.uint8)
        places = segment.offset + start + random.integers(0, length, random.choice([1, 3, 500]))
        data[places] = random.integers(0, 256, len(places))
        try:
            found = mmindex.open(write(tmp_path / "bad.mmi", data.tobytes())).query(query)
        except mmindex.BadIndexError:
            refused += 1
        else:
            assert found.sids.max() < 2500
            assert found.offsets[-1] == len(found.mz)
    assert refused


def test_an_index_cut_at_any_length_is_refused(example):
    data = (example / "db.mmi").read_bytes()
    for length in [*range(1, 80), *range(80, len(data), 331), len(data) - 1]:
        with pytest.raises(mmindex.BadIndexError, match="cut short"):
            mmindex.open(write(example / "cut.mmi", data[:length]))


@pytest.mark.parametrize(
    ("at", "why"), [(0, "not an mmindex index"), (9, "newer"), (16, "header: the checksum")]
)
def test_the_header_tells_faults_apart(example, at, why):
    data = bytearray((example / "db.mmi").read_bytes())
    data[at] ^= 2
    with pytest.raises(mmindex.BadIndexError, match=why):
        mmindex.open(write(example / "bad.mmi", bytes(data)))


def live_places(path, random):
    """Some bytes of every part of an index that holds data, with what verify should name."""
    index = MappedIndex(str(path))
    parts = [(0, 64, ""), *((offset, 64, "slot") for offset in layout.SLOT_OFFSETS)]
    parts.append(
        (index.state.commit.table_offset, index.state.segments.nbytes, "table of segments")
    )
    for number, segment in enumerate(index.segments):
        table = len(segment.sections) * layout.SECTION.itemsize
        parts.append(
            (segment.offset + len(segment.data) - table, table, f"segment {number}, table")
        )
        for (name, _), (offset, length, _) in segment.sections.items():
            parts.append((segment.offset + offset, length, f"segment {number}, section {name}"))
    return [
        (start + at, name)
        for start, length, name in parts
        if length
        for at in {0, length - 1, *random.integers(0, length, 6)}
    ]


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
def test_verify_names_every_flip_and_nothing_crashes(tmp_path, queries):
    path, random = tmp_path / "index", np.random.default_rng(0)
    mmindex.build(generated_mgf(tmp_path / "a.mgf", 8, 1), path, buckets=400)
    mmindex.add(path, generated_mgf(tmp_path / "b.mgf", 5, 2))
    assert mmindex.verify(path) == []
    for place, name in live_places(path, random):
        data = bytearray(path.read_bytes())
        data[place] ^= random.choice([1, 0x40, 0x80, 0xFF])
        bad = write(tmp_path / "bad", bytes(data))
        try:
            (fault,) = mmindex.verify(bad)
        except mmindex.BadIndexError as error:
            fault = str(error)
        assert name in fault
        with contextlib.suppress(mmindex.BadIndexError):
            everything(bad, queries)
        with contextlib.suppress(mmindex.BadIndexError), mmindex.open(bad) as index:
            for mode in ("identity", "neutral-loss"):
                assert all(
                    hit.pairs for hit in index.search(next(mmindex.read(queries)), mode=mode)
                )


@pytest.mark.parametrize(
    "section", ["bucket.offsets", "bucket.sids", "spectra.offsets", "spectra.mz", "search.summaries",
                "search.peaks", "search.sids", "search.places", "search.shapes", "losses.offsets", "fragments.postings"],
)  # fmt: skip
def test_verify_checks_invariants_where_checksums_agree(tmp_path, monkeypatch, section):
    monkeypatch.setattr(layout, "checksum", lambda data: 0)
    mmindex.build(generated_mgf(tmp_path / "a.mgf", 20, 1), tmp_path / "index")
    segment = MappedIndex(str(tmp_path / "index")).segments[0]
    data = bytearray((tmp_path / "index").read_bytes())
    start = segment.offset + segment.sections[section, 0][0] + 24
    data[start : start + 12] = b"\x7f" * 12
    bad = MappedIndex(str(write(tmp_path / "bad", bytes(data))))
    bad.segments[0].sections.update(
        {key: (*place[:2], 0) for key, place in segment.sections.items()}
    )
    (fault,) = segment_faults(bad.segments[0], bad.settings)
    assert f"section {section}" in fault
    assert "checksum" not in fault


def test_a_damaged_newest_slot_falls_back_with_a_warning(example):
    path = example / "db.mmi"
    mmindex.add(path, mmindex.Spectrum([1], [1]))
    data = bytearray(path.read_bytes())
    data[layout.SLOT_OFFSETS[MappedIndex(str(path)).state.commit.generation % 2] + 20] ^= 1
    write(path, bytes(data))
    with pytest.warns(mmindex.DataWarning, match="commit slot . is damaged"):
        assert len(mmindex.open(path)) == 3
    assert "commit slot" in refusal("verify", path)
