"""What every request must pass: its host, origin and token, and the size of its body."""

import asyncio
import contextlib
import hmac
import ipaddress
import re
import zlib
from collections.abc import Collection
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mmindex.service import limits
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


class Access(NamedTuple):
    """Who may ask. Any address may be the host, since only a name can be pointed here by others."""

    token: str | None = None
    hosts: Collection[str] = ("localhost",)
    origins: Collection[str] = ()

    def check(self, headers: Headers, path: str) -> None:
        host, origin = headers.get("host", ""), headers.get("origin")
        name = re.sub(r":\d*$", "", host).strip("[]").lower()
        if name not in self.hosts and not _is_address(name):
            raise Refusal(400, "Host", "this server has another name; see --allow-host")
        if origin and origin.partition("://")[2] != host and origin not in self.origins:
            raise Refusal(403, "Origin", "other sites may not ask; see --allow-origin")
        if self.token and path.startswith("/api/"):
            given = headers.get("authorization", "").encode("latin-1")
            if not hmac.compare_digest(given, f"Bearer {self.token}".encode()):
                raise Refusal(
                    401, "Authorization", "send the server's token, after the word Bearer"
                )


def _is_address(name: str) -> bool:
    with contextlib.suppress(ValueError):
        return bool(ipaddress.ip_address(name))
    return False


def _too_large() -> Refusal:
    return Refusal(413, "body", f"more than {limits.BODY_BYTES >> 20} MiB, which is the limit")


async def _body(headers: Headers, receive: Receive) -> bytes:
    declared = headers.get("content-length", "")
    encoding = headers.get("content-encoding", "identity")
    if declared.isdecimal() and float(declared) > limits.BODY_BYTES:
        raise _too_large()
    if encoding not in ("identity", "gzip"):
        raise Refusal(415, "Content-Encoding", "only gzip is undone")
    body, has_more = bytearray(), True
    while has_more:
        message = await receive()
        body += message.get("body", b"")
        has_more = message.get("more_body", False)
        if len(body) > limits.BODY_BYTES:
            raise _too_large()
    if encoding == "identity":
        return bytes(body)
    inflater = zlib.decompressobj(31)
    with contextlib.suppress(zlib.error):
        if len(plain := inflater.decompress(body, limits.BODY_BYTES + 1)) > limits.BODY_BYTES:
            raise _too_large()
        if inflater.eof:
            return plain
    raise Refusal(400, "body", "the gzip stream is cut short or damaged")


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        async def replayed() -> Message:
            return held.pop() if held else await receive()

        headers, held = Headers(scope=scope), list[Message]()
        try:
            self._access.check(headers, scope["path"])
            if scope["method"] == "POST":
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
