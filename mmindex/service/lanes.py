"""Running jobs beside the event loop. Light ones have threads that heavy ones cannot take."""

import asyncio
import concurrent.futures
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from starlette.requests import Request

from mmindex.api.serving import Stoppable, check_stop
from mmindex.service import limits
from mmindex.service.limits import Refusal

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


class Lane:
    """The threads for "light" or "heavy" requests, with a limit on how many may wait."""

    def __init__(self, kind: str, threads: int) -> None:
        self._kind, self.waiting = kind, 0
        self._pool = concurrent.futures.ThreadPoolExecutor(threads, f"mmindex {kind}")

    def _start(self, job: Callable[[], Result]) -> tuple["asyncio.Future[Result]", Stoppable]:
        def finish(done: "asyncio.Future[Result]") -> None:
            self.waiting -= 1
            if not done.cancelled():
                done.exception()  # or asyncio would log an error that no client waits for

        if self.waiting >= limits.WAITING[self._kind]:
            raise Refusal(
                503, None, f"{self.waiting} {self._kind} requests are waiting, which is the limit"
            )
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
        raise Refusal(503, None, f"the request took over {limits.SECONDS:g} s, which is the limit")

    async def run(self, request: Request, job: Callable[[], Result]) -> Result:
        future, call = self._start(job)
        try:
            await self._wait(request, future)
            return future.result()
        finally:
            call.stop()
            future.cancel()

    async def stream(self, request: Request, job: Callable[[Any], object]) -> AsyncIterator[bytes]:
        """What a job writes to its file. Errors before the first bytes are raised here."""
        pipe = _Pipe()
        future, call = self._start(lambda: job(pipe))
        asyncio.get_running_loop().call_later(limits.STREAM_SECONDS, call.stop)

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

        async def chunks(chunk: bytes | None) -> AsyncIterator[bytes]:
            try:
                while chunk is not None:
                    yield chunk
                    chunk = await take()
            finally:
                call.stop()

        return chunks(await take())


class _Pipe:
    """A file whose writer waits for the client, so that little of a large answer is held."""

    def __init__(self) -> None:
        self._loop, self.queue = asyncio.get_running_loop(), asyncio.Queue[bytes](4)

    def write(self, data: Any) -> None:
        putting = asyncio.run_coroutine_threadsafe(self.queue.put(bytes(data)), self._loop)
        try:
            check_stop()
            while not concurrent.futures.wait([putting], _POLL_SECONDS).done:
                check_stop()
        finally:
            putting.cancel()

    def writelines(self, parts: Any) -> None:
        for part in parts:
            self.write(part)

    def flush(self) -> None:
        pass
