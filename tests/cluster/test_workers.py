"""Workers that come late, have another version, or have little memory."""

import io
import threading

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.cluster import building, connection
from mmindex.index import writer

from support import ON_WINDOWS, generated_mgf

pytestmark = pytest.mark.filterwarnings("ignore:.*waiting for workers")


def test_a_plan_made_before_any_worker_has_work_for_many(tmp_path, bare_cluster, monkeypatch):
    monkeypatch.setattr(building, "_LEAST_TASK_BYTES", 1)
    inputs = [generated_mgf(tmp_path / f"{n}.mgf", 20, n) for n in range(40)]
    threading.Timer(1, bare_cluster.start_worker).start()
    assert mmindex.build(inputs, tmp_path / "index", scheduler=bare_cluster.address).segments == 40


def test_a_late_worker_of_another_version_is_refused(example, bare_cluster):
    with mmindex.open(example / "db.mmi", scheduler=bare_cluster.address) as index:
        bare_cluster.start_worker(stand_in="__version__ = '1.0.0'")
        with pytest.raises(
            mmindex.ClusterError, match="a worker has mmindex 1.0.0, and each needs"
        ):
            index.search(mmindex.Spectrum([327.1], [1]))


def test_workers_that_are_paused_for_good_are_an_error(example, bare_cluster, monkeypatch):
    monkeypatch.setattr(connection, "_STUCK_SECONDS", 1)
    bare_cluster.start_worker("--memory-limit", "20MB")
    while [one["status"] for one in bare_cluster.client.scheduler_info()["workers"].values()] != [
        "paused"
    ]:
        threading.Event().wait(0.1)
    with pytest.raises(mmindex.ClusterError, match="paused every worker"):
        mmindex.build(example / "db.mxs", example / "out", scheduler=bare_cluster.address)


@pytest.mark.xfail(
    ON_WINDOWS, reason="under Wine, released pages still count as the worker's memory"
)
def test_an_index_of_three_times_the_memory_limit(tmp_path, bare_cluster, queries):
    bare_cluster.start_worker("--memory-limit", "300MB")
    path, spectra = tmp_path / "index", synthetic.compounds(65_536, np.random.default_rng(0))
    mmindex.build(spectra, path)
    with writer.appending(str(path)) as out:
        while out.end < 900e6:
            out.segments.append(out.copy(out.descriptor, out.segments[0]))
    many = list(spectra.slice(0, 60))

    def answers(**options):
        text = io.BytesIO()
        with mmindex.open(path, **options) as index:
            index.write_query(queries, text, min_matches=8)
            hits = list(index.search_many(many, mode="hybrid"))
            return text.getvalue(), hits, index.search(many[0], "shared-peaks")

    assert answers(scheduler=bare_cluster.address) == answers()

    def peak_bytes():
        import sys

        import psutil

        if sys.platform == "win32":
            return psutil.Process().memory_info().peak_wset
        with open("/proc/self/status") as status:
            return 1024 * int(status.read().partition("VmHWM:")[2].split()[0])

    (peak,) = bare_cluster.client.run(peak_bytes).values()
    assert peak < 240_000 * 1024
    path.unlink()
