"""Who may ask: the names of this server, the sites whose pages may use it, and its token."""

import contextlib
import hmac
import ipaddress
import re
from collections.abc import Collection
from typing import NamedTuple

from starlette.datastructures import Headers

from mmindex.errors import UsageError
from mmindex.service.limits import Refusal

_DEFAULT_PORTS = {"http": ":80", "https": ":443"}
_ORIGIN = re.compile(r"([a-z][a-z0-9+.-]*)://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]+)?/?")


def origin_of(address: str) -> str:
    """A site's address as browsers send it: in lower case, with no final slash or default port."""
    if address in ("*", "null"):
        return address
    if not (parts := _ORIGIN.fullmatch(address.lower())):
        raise UsageError(
            f"--allow-origin: {address!r} is not a site's address without a path, "
            "such as https://example.org:8443, or *"
        )
    scheme, name, port = parts.groups("")
    return f"{scheme}://{name}{'' if port == _DEFAULT_PORTS.get(scheme) else port}"


def name_of(host: str) -> str:
    """The name or address in a Host header."""
    return re.sub(r":\d*$", "", host).strip("[]").lower()


class Access(NamedTuple):
    """Any address may be the host, since only a name can be pointed here by others."""

    token: str | None = None
    hosts: Collection[str] = ("localhost",)
    origins: Collection[str] = ()
    port: int | None = None  # that the server listens on

    def check(self, headers: Headers, path: str) -> None:
        name, origin = name_of(headers.get("host", "")), headers.get("origin")
        if name not in self.hosts and not _is_address(name):
            raise Refusal(400, "Host", "this server has another name; see --allow-host")
        is_allowed = origin in self.origins or "*" in self.origins
        if origin and not is_allowed and not self._is_own_page(origin, headers):
            raise Refusal(403, "Origin", "other sites may not ask; see --allow-origin")
        if self.token and path.startswith("/api/"):
            scheme, _, given = headers.get("authorization", "").partition(" ")
            is_right = hmac.compare_digest(given.lstrip(" ").encode("latin-1"), self.token.encode())
            if scheme.lower() != "bearer" or not is_right:
                raise Refusal(
                    401, "Authorization", "send the server's token, after the word Bearer"
                )

    def _is_own_page(self, origin: str, headers: Headers) -> bool:
        """A proxy may add the default port to the Host header, or drop any port from it."""
        scheme, _, site = origin.lower().partition("://")
        host = headers.get("host", "").lower()
        if host in (site, site + _DEFAULT_PORTS.get(scheme, "")):
            return True
        if host != re.sub(r":\d+$", "", site):
            return False
        # The page may be on another port of this machine. Browsers say so, except over plain HTTP.
        if relation := headers.get("sec-fetch-site"):
            return relation == "same-origin"
        return self.port != 80  # there, a Host without a port needs no proxy to explain it


def _is_address(name: str) -> bool:
    with contextlib.suppress(ValueError):
        return bool(ipaddress.ip_address(name))
    return False
