"""What /openapi.json says beyond the requests: the answers, the errors and the token."""

from typing import Any

from fastapi import FastAPI

Schema = dict[str, Any]

NOTES_HEADER = "Mmindex-Notes"

_TEXT, _COUNT, _NUMBER = {"type": "string"}, {"type": "integer"}, {"type": "number"}
_SWITCH = {"type": "boolean"}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _object(description: str, **required: Schema) -> Schema:
    return {
        "type": "object",
        "description": description,
        "properties": required,
        "required": [*required],
    }


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _content(description: str, schema: Schema, *text_types: str) -> Schema:
    texts = {kind: {"schema": _TEXT} for kind in text_types}
    return {"description": description, "content": {"application/json": {"schema": schema}} | texts}


def _table(*keys: str) -> Schema:
    """An answer whose rows are under one of these keys."""
    rows = _list({"type": "object", "description": "The keys are the columns of the command."})
    as_json = [
        _object("For the format json.", **{key: rows}, notes=_list(_TEXT), version=_TEXT)
        for key in keys
    ]
    answer = _content(
        "The rows, with notes on what was left out or assumed.",
        {"anyOf": [*as_json, _named("View")]},
        "text/csv",
        "text/tab-separated-values",
        "text/html",
    )
    notes = {"description": "The notes of a CSV or TSV answer, as a JSON list.", "schema": _TEXT}
    return answer | {"headers": {NOTES_HEADER: notes}}


_SCHEMAS = {
    "Error": _object(
        "The cause, and the part of the request that is at fault, if one is.",
        error=_TEXT,
        field={"type": ["string", "null"]},
    ),
    "View": _object("For the format view. Only the web page may rely on it.", notes=_list(_TEXT)),
    "Index": _object(
        "What an index holds.",
        name=_TEXT,
        version=_TEXT,
        spectra=_COUNT,
        peaks=_COUNT,
        searchable=_SWITCH,
    ),
    "Candidates": _list(
        {
            "type": "object",
            "description": "A candidate's SID, with its matching peaks: quantised m/z, intensity.",
            "additionalProperties": _list(_list(_COUNT)),
        }
    ),
}
_STORED = _object("For the format json.", mz=_list(_NUMBER), intensity=_list(_NUMBER))
_ANSWERS = {  # by the name of the route's function
    "health": _content("The server runs.", _object("Its state.", status=_TEXT, waiting=_COUNT)),
    "indexes": _content("The indexes.", _object("All of them.", indexes=_list(_named("Index")))),
    "search": _table("hits"),
    "annotate": _table("answers"),
    "find": _table("spectra"),
    "result": _table("hits", "answers", "spectra", "sightings"),
    "query": _content(
        "The candidates of one spectrum, or a list of those for a batch.",
        {"anyOf": [_named("Candidates"), _list(_named("Candidates"))]},
    ),
    "spectrum": _content("The spectrum.", {"anyOf": [_STORED, _named("View")]}, "text/plain"),
}
_PEAKS = {"mz": [138.0662, 110.0713], "intensity": [999, 210], "precursor_mz": 195.0877}
_EXAMPLES = {  # by the end of the route's path
    "search": _PEAKS | {"top": 3},
    "annotate": _PEAKS,
    "query": {"sid": 0},
    "find": {"fragments": [138.0662]},
}
_ERRORS = {
    "400": "The Host header is not a name of this server, or the gzip stream is damaged.",
    "403": "Pages of this Origin may not ask.",
}
_API_ERRORS = {
    "401": "The token is missing or wrong.",
    "404": "There is no such index, spectrum or job.",
    "409": "The request does not fit the present state of the index or job.",
    "422": "A value is wrong, or is above its limit.",
    "500": "The index is damaged.",
    "503": "With Retry-After, the server is busy. Without it, the request took too long.",
}
_BODY_ERRORS = {
    "408": "The body came too slowly.",
    "413": "The body is too large.",
    "415": "The Content-Encoding is not gzip.",
}


def _complete(path: str, method: str, route: Schema, has_token: bool) -> None:
    errors = dict(_ERRORS)
    if path.startswith("/api/"):
        errors |= _API_ERRORS
        route["security"] = [{"token": []}] if has_token else [{}, {"token": []}]
    if method in ("post", "put"):
        errors |= _BODY_ERRORS
    for status, meaning in sorted(errors.items()):
        route["responses"][status] = _content(meaning, _named("Error"))
    if example := _EXAMPLES.get(path.rpartition("/")[2]):
        route["requestBody"]["content"]["application/json"]["example"] = example
    if answer := _ANSWERS.get(route["summary"].lower()):
        route["responses"]["200"] = answer


def describe(app: FastAPI, has_token: bool) -> None:
    """Have the app complete the description that FastAPI makes."""
    of_requests = app.openapi

    def description() -> Schema:
        described = of_requests()
        described["servers"] = [{"url": "./"}]  # which holds behind a proxy's path prefix too
        components = described["components"]
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        components["schemas"] |= _SCHEMAS
        for unused in ("HTTPValidationError", "ValidationError"):
            components["schemas"].pop(unused, None)
        for path, routes in described["paths"].items():
            for method, route in routes.items():
                _complete(path, method, route, has_token)
        return described

    app.openapi = description  # type: ignore[method-assign]
