"""A damaged commit slot: no writer goes on, and `verify --repair` loses nothing."""

import os

import pytest

import mmindex
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex

from support import cli, everything, generated_mgf, refusal

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


@pytest.fixture
def grown(tmp_path, small_blocks):
    """20 spectra, and then 200 in the newest commit."""
    mmindex.build(generated_mgf(tmp_path / "a.mgf", 20, 1), tmp_path / "index", buckets=400)
    mmindex.add(tmp_path / "index", generated_mgf(tmp_path / "b.mgf", 200, 2))
    return tmp_path / "index"


def slots(path):
    """The offsets of the newest slot and of the older one."""
    generation = MappedIndex(str(path)).state.commit.generation
    return layout.SLOT_OFFSETS[generation % 2], layout.SLOT_OFFSETS[1 - generation % 2]


def overwrite(path, at, data):
    with open(path, "r+b") as file:
        file.seek(at)
        file.write(data)


def flip(path, at, bits=1):
    overwrite(path, at, bytes([path.read_bytes()[at] ^ bits]))


def test_writers_refuse_and_an_open_reader_lives_on(grown, queries):
    reader = mmindex.open(grown)
    flip(grown, slots(grown)[0] + 20)
    before = grown.read_bytes()
    for command in (("compact", grown), ("add", grown, queries)):
        assert "verify --repair" in refusal(*command)
        assert grown.read_bytes() == before
    assert len(list(reader)) == 220
    assert "recovered the 200 spectra" in cli("verify", grown, "--repair").stderr
    assert (len(list(reader)), len(mmindex.open(grown))) == (220, 220)


def test_no_flipped_bit_of_either_slot_loses_a_spectrum(grown, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    sound = grown.read_bytes()
    for at in (slot + byte for slot in slots(grown) for byte in range(64)):
        grown.write_bytes(sound)
        flip(grown, at, 1 << at % 8)
        assert mmindex.verify(grown, repair=True) == []
        mmindex.add(grown, mmindex.Spectrum([1], [1]))
        assert len(mmindex.open(grown)) == 221


def test_damage_that_looks_like_a_torn_write_loses_nothing(grown):
    newest, generation = slots(grown)[0], MappedIndex(str(grown)).state.commit.generation
    overwrite(grown, newest + 56, layout.pack_slot(layout.empty_commit(generation - 2))[56:])
    mmindex.add(grown, mmindex.Spectrum([1], [1]))
    assert (len(mmindex.open(grown)), mmindex.verify(grown)) == (221, [])


@pytest.mark.parametrize("wiped", [[0], [1], [0, 1]])
def test_wiped_slots(grown, queries, wiped):
    expected, places = everything(grown, queries)[0], slots(grown)
    for which in wiped:
        overwrite(grown, places[which], bytes(64))
    assert mmindex.verify(grown, repair=True) == []
    assert everything(grown, queries)[0] == expected


def test_a_newer_state_that_is_damaged_too_is_named_and_never_cut(grown):
    reader, segment = mmindex.open(grown), MappedIndex(str(grown)).segments[-1]
    flip(grown, segment.offset + segment.sections["fields.records", 0][0])
    flip(grown, slots(grown)[0] + 20)
    before = grown.read_bytes()[layout.DATA_START :]
    (fault,) = mmindex.verify(grown, repair=True)
    assert "the 200 spectra added last were left out" in fault
    mmindex.add(grown, mmindex.Spectrum([1], [1]))
    assert grown.read_bytes()[layout.DATA_START :].startswith(before)
    assert (len(list(reader)), len(mmindex.open(grown)), mmindex.verify(grown)) == (220, 21, [])


def test_a_sound_index_is_not_touched(grown):
    before = grown.read_bytes()
    assert mmindex.verify(grown, repair=True) == []
    assert grown.read_bytes() == before
