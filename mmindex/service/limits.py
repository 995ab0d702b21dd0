"""What one request may ask for, and how a refusal is told."""

import json
import os

from starlette.exceptions import HTTPException
from starlette.responses import Response

BODY_BYTES = 16 << 20
PEAKS = 100_000
SPECTRA = 1000
ALL_PEAKS = BODY_BYTES // 4  # as many as a body can hold without compression
HITS = 100_000
NUMBER = 1_000_000  # the size of an option's value
FILTERS, FILTER_CHARACTERS = 20, 2000
SECONDS = 30.0
STREAM_SECONDS = 300.0  # for all of a streamed answer, however slowly it is read
LIGHT_PEAKS, LIGHT_HITS = 2000, 100  # of one spectrum, for a request to count as light
WAITING = {"light": 256, "heavy": 16, "batch": 16, "stream": 16, "large": 16}
CONNECTIONS = 2000
HEADER_SECONDS = 10.0  # for a connection to send the headers of a request
STALL_SECONDS = 60.0  # for a client to go on sending a body, or reading an answer


class Refusal(HTTPException):
    """An HTTP error. `field` names the part of the request that is at fault, if one is."""

    def __init__(self, status: int, field: str | None, cause: str) -> None:
        super().__init__(status, cause, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
        self.status, self.field, self.cause = status, field, cause

    def response(self) -> Response:
        content = json.dumps({"error": self.cause, "field": self.field})
        return Response(content, self.status, self.headers, "application/json")


class Busy(Refusal):
    """Other requests are in the way. Only this refusal invites the client to try again."""

    def __init__(self, cause: str) -> None:
        super().__init__(503, None, cause)
        self.headers = {"Retry-After": "1"}


def cannot_store(what: str, field: str | None, error: OSError) -> Refusal:
    """The error's own text is left out, since it may hold a path of the server."""
    return Refusal(507, field, f"the server cannot store {what}: {os.strerror(error.errno or 0)}")
