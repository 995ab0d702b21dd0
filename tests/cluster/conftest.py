import os
import subprocess
import sys
import time

import pytest

# Dask watches itself many times a second, which takes processor time from all the later tests.
IDLE = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


class Cluster:
    """A real scheduler and worker processes on loopback. The scheduler cannot import mmindex."""

    def __init__(self, folder):
        self.distributed, self.folder = pytest.importorskip("distributed"), folder
        self.processes = []
        self._common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        file = folder / "scheduler.json"
        self._start(
            "scheduler", "--port", "0", "--scheduler-file", file, stand_in="raise ImportError"
        )
        self.client = self.distributed.Client(scheduler_file=str(file), set_as_default=False)
        self.address = self.client.scheduler.address

    def _start(self, *arguments, stand_in=None):
        """`stand_in` is the code of a module that the process finds in place of mmindex."""
        folder = self.folder / str(len(self.processes))
        folder.mkdir()
        if stand_in:
            (folder / "mmindex.py").write_text(stand_in)
        command = [sys.executable, "-m", "dask", *map(str, arguments), *self._common]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        self.processes.append(subprocess.Popen(command, cwd=folder, env=os.environ | IDLE, **quiet))

    def start_worker(self, *options, stand_in=None):
        self._start(
            "worker", self.address, "--nthreads", "1", "--no-nanny", *options, stand_in=stand_in
        )

    def fill(self):
        for _ in range(2 - len(self.client.nthreads())):
            self.start_worker()
        self.client.wait_for_workers(2, timeout=120)

    def kill_a_worker(self):
        address, process = min(self.client.run(os.getpid).items())
        os.kill(process, 9)
        deadline = time.monotonic() + 60
        while address in self.client.nthreads():
            assert time.monotonic() < deadline, "the scheduler did not notice the dead worker"
            time.sleep(0.05)

    def stop(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def bare_cluster(tmp_path_factory):
    """One of its own, with no workers yet."""
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop()


@pytest.fixture(scope="session")
def running_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop()


@pytest.fixture
def cluster(running_cluster):
    running_cluster.fill()
    return running_cluster
