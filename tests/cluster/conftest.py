import os
import subprocess
import sys
import time

import pytest


class Cluster:
    """A real scheduler and two worker processes on loopback."""

    def __init__(self, folder):
        self.distributed, self.folder = pytest.importorskip("distributed"), folder
        self.processes = []
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self._start(
            "scheduler", *common, "--port", "0", "--scheduler-file", folder / "scheduler.json"
        )
        self.client = self.distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), set_as_default=False
        )
        self.address = self.client.scheduler.address
        self._worker = ["worker", self.address, *common, "--nthreads", "1", "--no-nanny"]
        self.fill()

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, **quiet))

    def fill(self):
        for _ in range(2 - len(self.client.nthreads())):
            self._start(*self._worker)
        self.client.wait_for_workers(2, timeout=120)

    def kill_a_worker(self):
        os.kill(min(self.client.run(os.getpid).values()), 9)
        while len(self.client.nthreads()) == 2:
            time.sleep(0.01)

    def stop(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="session")
def running_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop()


@pytest.fixture
def cluster(running_cluster):
    running_cluster.fill()
    return running_cluster
