"""The HTTP server: it accepts connections, drops those that stall, and stops in good order."""

import asyncio
import contextlib
import logging
import socket
import time
from types import FrameType

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from mmindex.api.serving import EVENT_LOOP
from mmindex.service import limits

_WATCH_SECONDS = 0.25
_PAUSE_SECONDS = 0.05  # before trying again to make room for a connection
_FRESH_SECONDS = 0.25  # a connection this young may be about to send its request
_STOPPING_STALL_SECONDS = 2.0
_STEP_BYTES = 16 << 10  # less than this of a body is no progress, or a trickle would never end


class _Connection(H11Protocol):
    """A connection that knows for how long its client has kept it waiting."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.app_state = {"hang_up": self.hang_up}
        self.progressed = time.monotonic()
        self._received = self._unsent = 0

    def data_received(self, data: bytes) -> None:
        was_between_requests = self._is_between_requests()
        super().data_received(data)
        if not self._is_between_requests():
            self._received += len(data)
            if was_between_requests or self._received >= _STEP_BYTES:
                self.progressed, self._received = time.monotonic(), 0

    def resume_writing(self) -> None:
        self.progressed = time.monotonic()
        super().resume_writing()

    def on_response_complete(self) -> None:
        self.progressed = time.monotonic()
        super().on_response_complete()

    def _is_between_requests(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def is_idle(self) -> bool:
        """Whether it waits for the headers of a request, and has nothing left to send."""
        return self._is_between_requests() and not self.transport.get_write_buffer_size()

    def seconds_stalled(self) -> float:
        """Time that the server itself takes does not count."""
        unsent = self.transport.get_write_buffer_size()
        awaits_body = self.cycle and self.cycle.more_body and not self.flow.read_paused
        if unsent != self._unsent or not (unsent or awaits_body or self.is_idle()):
            self.progressed = time.monotonic()
        self._unsent = unsent
        return time.monotonic() - self.progressed

    def hang_up(self) -> None:
        if self.cycle:
            self.cycle.disconnected = True
        self.transport.abort()


class Server(uvicorn.Server):
    """It accepts connections itself, since asyncio spins and logs when descriptors run out."""

    def __init__(self, app: ASGIApp, listener: socket.socket, descriptors: int) -> None:
        super().__init__(
            uvicorn.Config(
                app,
                loop=EVENT_LOOP,
                log_level="error",
                lifespan="off",
                ws="none",
                server_header=False,
            )
        )
        self._listener = listener
        # The other descriptors are for indexes and uploads.
        self._most_connections = min(descriptors // 2, limits.CONNECTIONS)
        self._last_moment = float("inf")

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Running requests may finish after the first signal, but not after the second."""
        self._last_moment = 0 if self.should_exit else time.monotonic() + limits.SECONDS
        self.should_exit = True

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        self._listener.setblocking(False)
        self._accepting = asyncio.create_task(self._accept())
        self._watching = asyncio.create_task(self._watch())

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._accepting.cancel()
        await asyncio.wait([self._accepting])
        await super().shutdown([self._listener])

    def _connections(self) -> list[_Connection]:
        return [one for one in self.server_state.connections if isinstance(one, _Connection)]

    def _new_connection(self) -> _Connection:
        return _Connection(self.config, self.server_state, {})

    async def _accept(self) -> None:
        loop, has_failed = asyncio.get_running_loop(), False
        while True:
            try:
                client, _ = await loop.sock_accept(self._listener)
            except ConnectionError:
                continue
            except OSError as error:
                if not has_failed:
                    logging.getLogger("uvicorn.error").error("New connections wait: %s", error)
                has_failed = True
                self._drop_an_idle_connection()
                await asyncio.sleep(_PAUSE_SECONDS)
                continue
            while len(self.server_state.connections) >= self._most_connections:
                await asyncio.sleep(0 if self._drop_an_idle_connection() else _PAUSE_SECONDS)
            with contextlib.suppress(OSError):  # the client has left already
                await loop.connect_accepted_socket(self._new_connection, client)

    def _drop_an_idle_connection(self) -> bool:
        """Make room by dropping the one that has been idle for longest, if there is one."""
        idle = [one for one in self._connections() if one.is_idle()]
        oldest = min(idle, key=lambda one: one.progressed, default=None)
        if oldest is None or time.monotonic() - oldest.progressed < _FRESH_SECONDS:
            return False
        oldest.hang_up()
        return True

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            for one in self._connections():
                allowed = limits.HEADER_SECONDS if one.is_idle() else limits.STALL_SECONDS
                if self.should_exit:
                    allowed = _STOPPING_STALL_SECONDS
                if one.seconds_stalled() > allowed or time.monotonic() > self._last_moment:
                    one.hang_up()
