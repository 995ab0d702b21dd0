"""Offsets that do not fit in 32 bits, the size of a C `long` on Windows."""

import mmindex
from mmindex.index import layout

from support import generated_mgf

FAR = (1 << 32) + 4096


def move_table_far_away(path):
    """Commit a copy of the table of segments behind a hole, so that additions land there too."""
    with open(path, "r+b") as file:
        head = file.read(layout.DATA_START)
        slots = [head[at : at + layout.SLOT_BYTES] for at in layout.SLOT_OFFSETS]
        commit = max(filter(None, map(layout.unpack_slot, slots)))
        file.seek(commit.table_offset)
        table = file.read(commit.end - commit.table_offset)
        file.seek(FAR)
        file.write(table)
        moved = commit._replace(generation=commit.generation + 1, table_offset=FAR)
        file.seek(layout.SLOT_OFFSETS[moved.generation % 2])
        file.write(layout.pack_slot(moved))


def test_spectra_added_beyond_4_gb_give_the_same_answers(tmp_path):
    first = generated_mgf(tmp_path / "first.mgf", 20, seed=1)
    added = generated_mgf(tmp_path / "added.mgf", 20, seed=2)
    near, far = tmp_path / "near.mmi", tmp_path / "far.mmi"
    mmindex.build([first], near)
    mmindex.build([first], far)
    try:
        move_table_far_away(far)
        answers = []
        for path in near, far:
            mmindex.add(path, [added])
            with mmindex.open(path) as index:
                hits = index.search_table(added)
                answers.append((list(hits["sid"]), list(hits["score"])))
        assert far.stat().st_size > FAR
        assert answers[0] == answers[1]
        assert set(range(20, 40)) <= set(answers[1][0])
    finally:
        far.unlink()  # it takes its full size where holes are not kept
