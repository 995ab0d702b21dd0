"""What a worker keeps between tasks. It needs no cluster."""

import weakref

import numpy as np

import mmindex
from mmindex import synthetic
from mmindex.api.index import snapshot_of
from mmindex.cluster import kept_open
from mmindex.search import filtered
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions


def test_tasks_share_a_filter_and_an_idle_worker_lets_go(tmp_path, monkeypatch):
    path, selections, selected = str(tmp_path / "library.mmi"), [], filtered.selected
    mmindex.build(synthetic.compounds(20, np.random.default_rng(0)), path)
    commit = snapshot_of(mmindex.open(path)).commit
    monkeypatch.setattr(kept_open, "memory_limit", lambda: None)
    monkeypatch.setattr(filtered, "selected", lambda *a: selections.append(1) or selected(*a))

    def task():
        with kept_open.segments_of(path, commit, (0, 1)) as snapshot:
            assert Search(snapshot, SearchOptions(filter="sid<5")).snapshot.index.spectra == 5
            return weakref.ref(snapshot.index.map)

    task()
    monkeypatch.setattr(kept_open, "IDLE_SECONDS", 0.05)
    mapping = task()
    assert len(selections) == 1
    kept_open._closer.join()
    assert mapping() is None
