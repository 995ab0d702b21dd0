"""Jobs that are cancelled or refused at an awkward moment."""

import asyncio
import errno
import threading
import weakref
from types import SimpleNamespace

import pytest

pytest.importorskip("fastapi")
from mmindex.service import job_bodies, job_limits, job_routes, jobs
from mmindex.service.limits import Busy, Refusal
from mmindex.service.uploads import Upload

SERVED = SimpleNamespace(name="lab")


def one_row(_):
    return SimpleNamespace(result=[0], notes=[])


def test_cancelling_spares_a_running_job_s_upload_and_other_results(monkeypatch):
    has_started, may_end, read = threading.Event(), threading.Event(), []

    def slow(job):
        has_started.set()
        may_end.wait(30)
        read.append(job.uploads[0].read())
        return one_row(job)

    async def scenario():
        all_jobs = jobs.Jobs(1)
        kept, running, queued = (jobs.Job(SERVED, "search", "long", [Upload("a")]) for _ in "abc")
        await all_jobs.start(kept, one_row)
        monkeypatch.setattr(job_limits, "KEPT_BYTES", kept.held_bytes)
        ended = all_jobs.start(running, slow)
        assert has_started.wait(30)

        def work(_):
            pass

        all_jobs.start(queued, work)
        held_work = weakref.ref(work)
        del work
        all_jobs.drop(queued.id)
        all_jobs.drop(running.id)
        was_let_go = held_work() is None
        may_end.set()
        await ended
        assert was_let_go
        assert read == [b""]
        assert running.uploads[0].closed
        assert all_jobs.get(kept.id) is kept

    asyncio.run(scenario())


def test_a_busy_server_keeps_the_uploads_for_the_next_try(monkeypatch):
    async def chunks():
        yield b"100 1"

    async def scenario():
        router = job_routes.job_router(lambda _: SERVED, jobs.Jobs(1), None)
        routes = {route.name: route.endpoint for route in router.routes}
        sent = await routes["upload"](SimpleNamespace(headers={}, stream=chunks), "a.txt")
        body = job_bodies.SearchJob(uploads=[sent.id])
        with monkeypatch.context() as full, pytest.raises(Busy):
            full.setitem(job_limits.UNFINISHED, "light", 0)
            await routes["start_search"]("lab", body)
        assert (await routes["start_search"]("lab", body)).question == "search"

    monkeypatch.setattr(job_routes, "_answered", lambda _, job: one_row(job))
    asyncio.run(scenario())


def test_a_full_disk_is_told_without_a_path(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "full", "/private/scratch")

    monkeypatch.setattr(jobs.tempfile, "TemporaryFile", full)
    with pytest.raises(Refusal, match="cannot store the result: No space left on device$"):
        asyncio.run(jobs.Jobs(1).written(jobs.Job(SERVED, "search", "long"), None, "csv"))
