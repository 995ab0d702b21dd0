"""Reading a JSON body in little memory, and without holding up other requests.

`json.loads` and pydantic keep all other threads waiting until they are done, and their objects can
be 200 times as large as the text. So they get a large body in pieces, on a thread of its own.
"""

import json
import re
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from typing import Any

from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError
from starlette.requests import Request
from starlette.responses import Response

from mmindex.api.serving import check_stop
from mmindex.service import limits
from mmindex.service.bodies import OneSpectrum
from mmindex.service.limits import Refusal

Place = tuple[str | int, ...]

_SMALL_BYTES, _SMALL_PARTS = 128 << 10, 200  # such a body is read in about a millisecond
_DEPTH = 8
_KEYS = 200
_VALUES = 2 * limits.PEAKS + 10_000  # held at one time as Python's objects
_CONTAINERS = 4 * limits.SPECTRA
_LONGEST_NUMBER = 64  # with its comma and indentation, in a list that is read as one piece
_SPACE = re.compile(r"[ \t\n\r]*")
_CAUSES = {  # clearer than pydantic's own messages
    "extra_forbidden": "there is no such option; /openapi.json lists them",
    "model_attributes_type": "send a JSON object, with Content-Type: application/json",
    "model_type": "this must be a JSON object",
}


def _refusal(place: Sequence[str | int], cause: str) -> Refusal:
    return Refusal(422, ".".join(map(str, place))[:200] or "body", cause)


def refusal_of(error: Mapping[str, Any], place: Sequence[str | int]) -> Refusal:
    """One of pydantic's errors, as the client is told it."""
    return _refusal(place, _CAUSES.get(error["type"], error["msg"]))


def _validated(model: type[BaseModel], value: object, place: Place) -> BaseModel:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise refusal_of(first, (*place, *first["loc"])) from None


class _Reader:
    """It walks objects and lists itself, and leaves texts and flat lists to the json module."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._values = self._containers = 0
        self._decode = json.JSONDecoder().raw_decode

    def whole(self) -> Any:
        value = self._value(())
        if self._next():
            raise json.JSONDecodeError("Extra data", self._text, self._at)
        return value

    def _next(self) -> str:
        """The next character that is not white space. It is empty at the end."""
        space = _SPACE.match(self._text, self._at)
        assert space
        self._at = space.end()
        return self._text[self._at : self._at + 1]

    def _take(self, character: str) -> None:
        if self._next() != character:
            raise json.JSONDecodeError(f"Expecting {character!r}", self._text, self._at)
        self._at += 1

    def _count(self, values: int, place: Place) -> None:
        self._values += values
        if self._values > _VALUES or self._containers > _CONTAINERS:
            raise _refusal(place, "there are more values than any request can use")

    def _value(self, place: Place) -> Any:
        self._count(1, place[:1])
        if (first := self._next()) not in ("{", "["):
            value, self._at = self._decode(self._text, self._at)
            return value
        check_stop()
        self._containers += 1
        if len(place) >= _DEPTH:
            raise _refusal(place[:1], "lists and objects are nested too deeply")
        if first == "{":
            return self._object(place)
        return self._flat_list(place) or self._list(place)

    def _members(self, end: str, most: int, place: Place) -> Iterator[int]:
        """Stop at the start of each member of a list or an object."""
        self._at += 1
        count = 0
        while self._next() != end:
            if count:
                self._take(",")
            if count == most:
                raise _refusal(place, f"more than {most:,} items, which is the limit")
            yield count
            count += 1
        self._at += 1

    def _object(self, place: Place) -> dict[str, Any]:
        members = {}
        for _ in self._members("}", _KEYS, place):
            self._take('"')
            key, self._at = self._decode(self._text, self._at - 1)
            self._take(":")
            members[key] = self._value((*place, key))
        return members

    def _flat_list(self, place: Place) -> list[Any] | None:
        """The list that starts here, if it is short enough and has no list or object in it."""
        end = self._text.find("]", self._at, self._at + _LONGEST_NUMBER * limits.PEAKS)
        inside = self._text[self._at + 1 : max(end, 0)]
        if (
            not inside.strip()
            or "[" in inside
            or "{" in inside
            or inside.count(",") >= limits.PEAKS
        ):
            return None
        try:
            items: list[Any] = json.loads(f"[{inside}]")
        except json.JSONDecodeError:  # the bracket may be part of a text
            return None
        self._at = end + 1
        self._count(len(items), place)
        return items

    def _list(self, place: Place) -> list[Any]:
        if place == ("spectra",):
            return [
                self._spectrum((*place, at)) for at in self._members("]", limits.SPECTRA, place)
            ]
        return [self._value((*place, at)) for at in self._members("]", limits.PEAKS, place)]

    def _spectrum(self, place: Place) -> BaseModel:
        """Its peaks are packed into arrays at once, and then no longer count as values."""
        before = self._values
        spectrum = _validated(OneSpectrum, self._value(place), place)
        self._values = before
        return spectrum


def read_in_pieces(body: bytes, model: type[BaseModel]) -> BaseModel:
    try:
        value = _Reader(body.decode(json.detect_encoding(body), "surrogatepass")).whole()
    except ValueError as error:
        raise _refusal((), f"this is not JSON: {error}") from None
    return _validated(model, value, ())


def _is_small(body: bytes) -> bool:
    return len(body) <= _SMALL_BYTES and sum(map(body.count, b"[{:")) <= _SMALL_PARTS


class _JsonRequest(Request):
    model: type[BaseModel]

    async def json(self) -> Any:
        body = await self.body()
        if not _is_small(body):
            return await self.app.state.reading.run(self, lambda: read_in_pieces(body, self.model))
        try:
            return json.loads(body)
        except ValueError as error:
            raise _refusal((), f"this is not JSON: {error}") from None


class JsonRoute(APIRoute):
    """A route whose large bodies are read in pieces, in the lane `app.state.reading`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        model = self.body_field and self.body_field.field_info.annotation
        if not (isinstance(model, type) and issubclass(model, BaseModel)):
            return handle

        async def handle_json(plain: Request) -> Response:
            request = _JsonRequest(plain.scope, plain.receive)
            request.model = model
            return await handle(request)

        return handle_json
