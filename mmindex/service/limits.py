"""What one request may ask for, and how a refusal is told."""

import json

from starlette.responses import Response

BODY_BYTES = 16 << 20
PEAKS = 100_000
SPECTRA = 1000
HITS = 100_000
NUMBER = 1_000_000  # the size of an option's value
FILTERS, FILTER_CHARACTERS = 20, 2000
SECONDS = 30.0
STREAM_SECONDS = 300.0  # for all of a streamed answer, however slowly it is read
LIGHT_PEAKS, LIGHT_HITS = 2000, 100  # of one spectrum, for a request to count as light
WAITING = {"light": 256, "heavy": 16}


class Refusal(Exception):
    """An HTTP error. `field` names the part of the request that is at fault, if one is."""

    def __init__(self, status: int, field: str | None, cause: str) -> None:
        self.status, self.field, self.cause = status, field, cause

    def response(self) -> Response:
        headers = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(self.status)
        content = json.dumps({"error": self.cause, "field": self.field})
        return Response(content, self.status, headers, "application/json")
