"""Running jobs beside the event loop. Each kind has threads that other kinds cannot take."""

import asyncio
import concurrent.futures
import contextlib
import threading
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from mmindex.api.serving import Cancelled, Stoppable, check_stop
from mmindex.service import limits
from mmindex.service.limits import Busy, Refusal

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


class Lane:
    """The threads for one kind of request, with a limit on how many may wait."""

    def __init__(self, kind: str, threads: int) -> None:
        self._kind, self.waiting = kind, 0
        self._pool = concurrent.futures.ThreadPoolExecutor(threads, f"mmindex {kind}")

    def _start(self, job: Callable[[], Result]) -> tuple["asyncio.Future[Result]", Stoppable]:
        def finish(done: "asyncio.Future[Result]") -> None:
            self.waiting -= 1
            if not done.cancelled():
                done.exception()  # or asyncio would log an error that no client waits for

        if self.waiting >= limits.WAITING[self._kind]:
            raise Busy(f"{self.waiting} {self._kind} requests are waiting, which is the limit")
        call = Stoppable()
        future = asyncio.wrap_future(self._pool.submit(call.run, job))
        self.waiting += 1
        future.add_done_callback(finish)
        return future, call

    async def _wait(self, request: Request, *futures: "asyncio.Future[Any]") -> None:
        """For the first of these, unless the time is up or the client leaves."""
        for _ in range(round(limits.SECONDS / _POLL_SECONDS)):
            done, _ = await asyncio.wait(
                futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED"
            )
            if done:
                return
            if await request.is_disconnected():
                break
        raise Refusal(
            503,
            None,
            f"the request took over {limits.SECONDS:g} s, which is the limit; ask for less",
        )

    async def run(self, request: Request, job: Callable[[], Result]) -> Result:
        future, call = self._start(job)
        try:
            await self._wait(request, future)
            return future.result()
        finally:
            call.stop()
            future.cancel()


class StreamLane(Lane):
    """Each stream has a thread, but only a few work at once. One that is not read lets others."""

    def __init__(self, working: int) -> None:
        super().__init__("stream", limits.WAITING["stream"])
        self._turns = threading.Semaphore(working)

    async def stream(self, request: Request, job: Callable[[Any], object]) -> Response:
        """The JSON that a job writes to its file. Errors before the first bytes are raised here."""

        def work() -> None:
            with self._turns:
                check_stop()
                job(pipe)

        async def take() -> bytes | None:
            getting = asyncio.ensure_future(pipe.queue.get())
            try:
                await self._wait(request, getting, future)
                if getting.done() or not pipe.queue.empty():
                    return await getting
                future.result()
                return None
            except BaseException:
                call.stop()
                raise
            finally:
                getting.cancel()

        pipe = _Pipe(self._turns)
        future, call = self._start(work)
        return _Stream(await take(), take, call)


class _Stream(Response):
    """If it cannot be finished, the connection is cut, so that no client takes a part for all."""

    def __init__(
        self, first: bytes | None, take: Callable[[], Awaitable[bytes | None]], call: Stoppable
    ) -> None:
        super().__init__()
        self._first, self._take, self._call = first, take, call

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, chunk = Request(scope, receive), self._first
        timer = asyncio.get_running_loop().call_later(limits.STREAM_SECONDS, request.state.hang_up)
        headers = [(b"content-type", b"application/json")]
        try:
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            while chunk is not None:
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
                if await request.is_disconnected():
                    return
                chunk = await self._take()
            await send({"type": "http.response.body"})
        except (Refusal, Cancelled):
            request.state.hang_up()
        finally:
            timer.cancel()
            self._call.stop()


class _Pipe:
    """A file whose writer waits for the client, so that little of a large answer is held."""

    def __init__(self, turns: threading.Semaphore) -> None:
        self._loop, self.queue = asyncio.get_running_loop(), asyncio.Queue[bytes](4)
        self._turns = turns

    @contextlib.contextmanager
    def _giving_way(self) -> Iterator[None]:
        self._turns.release()
        try:
            yield
        finally:
            self._turns.acquire()

    def write(self, data: Any) -> None:
        check_stop()
        putting = asyncio.run_coroutine_threadsafe(self.queue.put(bytes(data)), self._loop)
        try:
            with self._giving_way():
                while not concurrent.futures.wait([putting], _POLL_SECONDS).done:
                    check_stop()
        finally:
            putting.cancel()

    def writelines(self, parts: Any) -> None:
        for part in parts:
            self.write(part)

    def flush(self) -> None:
        pass
