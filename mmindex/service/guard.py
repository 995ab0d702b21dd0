"""What every request must pass: its host, origin and token, and the size of its body."""

import asyncio
import contextlib
import gzip
import io
import zlib

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mmindex.service import limits
from mmindex.service.access import Access
from mmindex.service.limits import Refusal

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-store"),
]


def _too_large() -> Refusal:
    return Refusal(413, "body", f"more than {limits.BODY_BYTES >> 20} MiB, which is the limit")


def _inflated(body: bytes) -> bytes:
    try:
        plain = gzip.GzipFile(fileobj=io.BytesIO(body)).read(limits.BODY_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise Refusal(400, "body", "the gzip stream is cut short or damaged") from None
    if len(plain) > limits.BODY_BYTES:
        raise _too_large()
    return plain


async def _body(headers: Headers, receive: Receive) -> bytes:
    declared = headers.get("content-length", "")
    encoding = headers.get("content-encoding", "").lower() or "identity"
    if declared.isdecimal() and float(declared) > limits.BODY_BYTES:
        raise _too_large()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise Refusal(415, "Content-Encoding", "only gzip is undone")
    body, has_more = bytearray(), True
    while has_more:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        body += message.get("body", b"")
        has_more = message.get("more_body", False)
        if len(body) > limits.BODY_BYTES:
            raise _too_large()
    if encoding == "identity":
        return bytes(body)
    return await asyncio.to_thread(_inflated, bytes(body))


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] == "HEAD":  # the server leaves out the body of the answer
            scope = {**scope, "method": "GET"}
        with contextlib.suppress(ClientDisconnect):
            await self._answer(scope, receive, send)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        async def replayed() -> Message:
            return held.pop() if held else await receive()

        headers, held = Headers(scope=scope), list[Message]()
        try:
            self._access.check(headers, scope["path"])
            if scope["method"] == "POST":  # a file comes by PUT, and its route limits its size
                if scope["query_string"]:
                    raise Refusal(422, "body", "options go in the body, and not in the address")
                body = await asyncio.wait_for(_body(headers, receive), limits.SECONDS)
                held.append({"type": "http.request", "body": body})
        except asyncio.TimeoutError:
            await Refusal(408, "body", "it came too slowly").response()(
                scope, receive, with_headers
            )
        except Refusal as refusal:
            await refusal.response()(scope, receive, with_headers)
        else:
            await self._app(scope, replayed, with_headers)
