"""Stopping build, add and compact at every write and sync."""

import contextlib
import errno
import gc
import itertools
import os
import shutil
import signal

import numpy as np
import pytest

import mmindex
from mmindex.index import layout, segments
from mmindex.system import descriptors, names

from support import ON_WINDOWS, everything, generated_mgf, windows_lacks

CALLS = [
    (descriptors, "write_at"),
    (os, "fsync"),
    (descriptors, "cut_if_possible"),
    (names, "replace"),
]
pytestmark = pytest.mark.filterwarnings("ignore:resumed", "ignore:.*fork:DeprecationWarning")


class Job:
    """One of the three jobs on a small index, with its states before and after."""

    def __init__(self, folder, name, queries):
        self.folder, self.name, self.queries = folder / "work", name, queries
        self.path, self.start = self.folder / "index", folder / "start"
        self.states = {}  # by the bytes of the index, which many stops leave the same
        self.inputs = [
            generated_mgf(folder / f"{n}.mgf", size, n) for n, size in enumerate([1, 1, 3, 6, 1])
        ]
        mmindex.build(self.inputs[0], self.start, buckets=400)
        mmindex.add(self.start, self.inputs[1])
        self.reset()
        self.old = self.state()
        self.run()
        self.new = self.state()

    def reset(self):
        if ON_WINDOWS:
            gc.collect()  # an earlier error may still hold a map
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        if self.name != "build":
            shutil.copy(self.start, self.path)

    def run(self, resume=False):
        if self.name == "build":
            mmindex.build(self.inputs[2:4], self.path, buckets=400, threads=1, resume=resume)
        elif self.name == "add":
            mmindex.add(self.path, self.inputs[2:4], threads=1)
        else:
            mmindex.compact(self.path, threads=1)

    def state(self):
        if not self.path.exists():
            return None
        if (content := self.path.read_bytes()) not in self.states:
            assert mmindex.verify(self.path, threads=1) == []
            self.states[content] = everything(self.path, self.queries, threads=1)
        return self.states[content]

    def check_and_finish(self):
        """The state is the old or the new, and the job can be done again with no repair."""
        state = self.state()
        assert state in (self.old, self.new)
        if state == self.old:
            self.run(resume=True)
            assert self.state() == self.new
        assert mmindex.add(self.path, self.inputs[4], threads=1).spectra == 1
        assert mmindex.verify(self.path, threads=1) == []


@pytest.fixture(params=["build", "add", "compact"])
def job(request, tmp_path, monkeypatch, queries):
    monkeypatch.setattr(layout, "BLOCK_SPECTRA", 2)
    monkeypatch.setattr(segments, "SEGMENT_BLOCKS", 2)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # no real power is lost here
    return Job(tmp_path, request.param, queries)


@contextlib.contextmanager
def intercepted(before):
    """Call `before(name, arguments)` ahead of each call that changes the disk."""

    def wrapped(name, real):
        return lambda *arguments: (before(name, arguments), real(*arguments))[1]

    with pytest.MonkeyPatch.context() as patch:
        for module, name in CALLS:
            patch.setattr(module, name, wrapped(name, getattr(module, name)))
        yield


def failing_from(step, fail):
    calls = itertools.count()
    return intercepted(
        lambda name, _: fail() if next(calls) >= step and name != "cut_if_possible" else None
    )


@windows_lacks("fork")
def test_killed(job):
    for step in itertools.count():
        job.reset()
        child = os.fork()
        if not child:
            try:
                with failing_from(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
                    job.run()
            finally:
                os._exit(0)
        was_killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        job.check_and_finish()
        if not was_killed:
            assert step > 20
            break


@pytest.mark.filterwarnings("ignore:.*folder cannot be synced")
def test_a_full_disk(job):
    def fail():
        raise OSError(errno.ENOSPC, "No space left on device")

    for step in itertools.count():
        job.reset()
        try:
            with failing_from(step, fail):
                job.run()
        except mmindex.OutputError as error:
            assert "index: cannot write: no space left" in str(error)
            assert set(os.listdir(job.folder)) <= {"index"}
            job.check_and_finish()
        else:
            assert step > 20
            break


def test_unsynced_writes_are_dropped_or_torn(job):
    log, random = [], np.random.default_rng(0)

    def record(name, arguments):
        if name == "write_at":
            log.append((name, arguments[2], bytes(arguments[1])))
        elif name in ("fsync", "replace"):
            log.append((name, 0, b""))

    job.reset()
    with intercepted(record):
        job.run()
    for stop, (kind, offset, _) in enumerate(log, 1):
        is_slot = kind == "write_at" and offset in layout.SLOT_OFFSETS
        for tear in range(1, 64, 3) if is_slot else [None]:
            job.reset()
            done = [name for name, *_ in log[:stop]]
            synced = max((at for at, name in enumerate(done) if name == "fsync"), default=-1)
            is_in_place = job.name == "add"
            target = job.path if is_in_place or "replace" in done else job.folder / "index.partial"
            with open(target, "r+b" if is_in_place else "wb") as disk:
                for at, (_, offset, data) in enumerate(log[:stop]):
                    disk.seek(offset)
                    kept = (
                        len(data)
                        if at < synced
                        else tear or random.choice([0, len(data) // 2, len(data)])
                    )
                    disk.write(data[:kept])
            job.check_and_finish()


@pytest.mark.parametrize("job", ["build"], indirect=True)
def test_resume_rebuilds_no_finished_segment_and_checks_what_it_is_given(job):
    def stop(name, _):
        if name == "write_at" and len(mmindex.open(job.folder / "index.partial")) == 4:
            raise KeyboardInterrupt

    job.reset()
    calls = itertools.count()
    with (
        pytest.raises(KeyboardInterrupt),
        intercepted(lambda *call: next(calls) > 3 and stop(*call)),
    ):
        job.run(resume=True)
    assert os.listdir(job.folder) == ["index.partial"]
    with pytest.raises(mmindex.Error, match="other settings"):
        mmindex.build(job.inputs[2:4], job.path, resume=True)
    with pytest.raises(mmindex.Error, match="not the same files"):
        mmindex.build(job.inputs[3:], job.path, buckets=400, resume=True)
    with pytest.warns(mmindex.DataWarning, match="resumed after 4 spectra"):
        job.run(resume=True)
    assert job.state() == job.new
