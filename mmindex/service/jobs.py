"""Questions that go on being worked out after their request has been answered."""

import asyncio
import logging
import secrets
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO, Literal

from mmindex.api import serving
from mmindex.service import job_limits
from mmindex.service.answers import Answer
from mmindex.service.limits import Busy, Refusal, cannot_store
from mmindex.service.served_indexes import ServedIndex
from mmindex.service.uploads import Upload

State = Literal["waiting", "reading", "running", "done", "failed"]

_PEAK_BYTES, _ROW_BYTES = 8, 300  # roughly, in a result


def _cancelled() -> Refusal:
    return Refusal(409, None, "the job was cancelled")


class Job:
    """One question and its progress. `lane` names the threads that work on it."""

    def __init__(
        self, served: ServedIndex, question: str, lane: str, uploads: Sequence[Upload] = ()
    ) -> None:
        self.id = secrets.token_urlsafe(16)
        self.served, self.question, self.lane, self.uploads = served, question, lane, uploads
        self.state: State = "waiting"
        self.version: str | None = None
        self.done = self.peaks = 0
        self.total: int | None = None
        self.answer: Answer | None = None
        self.refusal: Refusal | None = None
        self.call = serving.Stoppable()
        self.expiry: asyncio.TimerHandle | None = None
        self._queued: Future[None] | None = None
        self._work: Callable[[Job], Answer] | None = None

    def advance(self, spectra: int) -> None:
        serving.check_stop()
        self.done += spectra

    @property
    def has_ended(self) -> bool:
        return self.state in ("done", "failed")

    @property
    def held_bytes(self) -> int:
        return self.peaks * _PEAK_BYTES + len(self.answer.result) * _ROW_BYTES if self.answer else 0

    def submit(
        self, threads: ThreadPoolExecutor, work: Callable[["Job"], Answer]
    ) -> "asyncio.Future[None]":
        self._work = work
        self._queued = threads.submit(self._run)
        return asyncio.wrap_future(self._queued)

    def cancel(self) -> None:
        """If a thread has taken the job, that thread ends it, since it may be reading an upload."""
        self.call.stop()
        if self._queued and self._queued.cancel():
            self.refusal = _cancelled()
            self._end()

    def _end(self) -> None:
        self._work = None  # it holds the request's body, and a cancelled job stays in the queue
        for upload in self.uploads:
            upload.close()
        self.state = "done" if self.answer else "failed"

    def _run(self) -> None:
        work = self._work
        assert work
        try:
            self.answer = self.call.run(lambda: work(self))
        except Refusal as refusal:
            self.refusal = Refusal(refusal.status, refusal.field, refusal.cause)  # no frames
        except serving.Cancelled:
            self.refusal = _cancelled()
        except MemoryError:
            self.refusal = Refusal(500, None, "the server ran out of memory; ask for less")
        except Exception:
            logging.getLogger(__name__).exception("a job failed")
            self.refusal = Refusal(500, None, "the job failed; the server's log has the cause")
        self._end()

    def status(self) -> dict[str, Any]:
        state = self.state  # first, since the job may end meanwhile
        return {
            "id": self.id,
            "index": self.served.name,
            "version": self.version,
            "question": self.question,
            "state": state,
            "done": self.done,
            "total": self.total,
            "rows": len(self.answer.result) if self.answer else None,
            "notes": self.answer.notes if self.answer else [],
            "error": self.refusal.cause if self.refusal else None,
            "field": self.refusal.field if self.refusal else None,
        }


def _written(answer: Answer, format: str) -> BinaryIO:
    file: Any = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with answer.served.opened():
            answer.write(file, format)
        file.flush()
    except BaseException:
        file.close()
        raise
    written: BinaryIO = file
    return written


class Jobs:
    """The server's jobs, and threads that no other request needs. Only the event loop calls it."""

    def __init__(self, cores: int) -> None:
        spare = max(cores - 1, 1)
        threads = {"light": cores, "find": spare, "long": spare, "results": cores}
        self._lanes = {
            lane: ThreadPoolExecutor(count, f"mmindex {lane} jobs")
            for lane, count in threads.items()
        }
        self._by_id: dict[str, Job] = {}  # the one that was asked about last is at the end

    def check_room(self, lane: str) -> None:
        unfinished = sum(one.lane == lane and not one.has_ended for one in self._by_id.values())
        if unfinished >= job_limits.UNFINISHED[lane]:
            raise Busy(f"{unfinished} jobs are waiting, which is the limit")

    def start(self, job: Job, work: Callable[[Job], Answer]) -> "asyncio.Future[None]":
        """Gives the future that ends with the job."""
        self.check_room(job.lane)
        self._by_id[job.id] = job
        self.get(job.id)
        ended = job.submit(self._lanes[job.lane], work)
        ended.add_done_callback(lambda _: self._make_room(job))
        return ended

    def get(self, id: str) -> Job:
        """A job, which is then kept for longer."""
        if id not in self._by_id:
            raise Refusal(404, "id", "the job is unknown, cancelled or expired; ask again")
        job = self._by_id[id] = self._by_id.pop(id)
        if job.expiry:
            job.expiry.cancel()
        job.expiry = asyncio.get_running_loop().call_later(job_limits.IDLE_SECONDS, self.drop, id)
        return job

    def drop(self, id: str) -> None:
        """Cancel a job, and let go of its uploads and its result."""
        if job := self._by_id.pop(id, None):
            job.cancel()
            if job.expiry:
                job.expiry.cancel()

    def _make_room(self, newest: Job) -> None:
        if newest.id not in self._by_id:  # it was cancelled as it ended, so it takes no room
            return
        older = [job for job in self._by_id.values() if job.has_ended and job is not newest]
        held = newest.held_bytes + sum(job.held_bytes for job in older)
        while older and (len(older) >= job_limits.KEPT_RESULTS or held > job_limits.KEPT_BYTES):
            held -= older[0].held_bytes
            self.drop(older.pop(0).id)

    async def written(self, job: Job, answer: Answer, format: str) -> BinaryIO:
        """The result in a scratch file, so that a slow client takes no thread and no memory."""
        lane = self._lanes["light" if job.lane == "light" else "results"]
        try:
            return await asyncio.wrap_future(
                lane.submit(job.call.run, lambda: _written(answer, format))
            )
        except serving.Cancelled:
            raise _cancelled() from None
        except OSError as error:
            raise cannot_store("the result", None, error) from None

    def stop(self) -> None:
        for id in list(self._by_id):
            self.drop(id)
