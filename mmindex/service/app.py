"""The routes."""

import io
import json
from collections.abc import Callable
from typing import BinaryIO, Literal

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response

import mmindex
from mmindex.api import serving
from mmindex.service import bodies, job_routes, limits, questions
from mmindex.service.access import Access
from mmindex.service.answers import MEDIA_TYPES, VERSION_HEADER, Answer
from mmindex.service.guard import Guard
from mmindex.service.jobs import Jobs
from mmindex.service.json_bodies import JsonRoute, refusal_of
from mmindex.service.lanes import Lane, StreamLane
from mmindex.service.limits import Refusal
from mmindex.service.openapi import NOTES_HEADER, describe
from mmindex.service.served_indexes import ServedIndex
from mmindex.service.site import add_site

INDEX = "/api/v1/indexes/{name}"


def _json(value: object) -> Response:
    return Response(json.dumps(value), media_type="application/json")


def _answer(
    served: ServedIndex, index: mmindex.Index, question: str, result: serving.Result, format: str
) -> Response:
    if len(result) > limits.HITS:
        raise questions.too_many(limits.HITS)
    answer = Answer(served, serving.version_of(index), question, result)
    answer.write(out := io.BytesIO(), format)
    return Response(out.getvalue(), headers=answer.headers(format), media_type=MEDIA_TYPES[format])


def _search(served: ServedIndex, index: mmindex.Index, body: bodies.Search) -> Response:
    served.check_version(index, body.version)
    spectra = body.queries(index)
    hits = questions.search(served, index, spectra, body.options(), len(spectra), limits.HITS)
    return _answer(served, index, "search", hits, body.format)


def _annotate(served: ServedIndex, index: mmindex.Index, body: bodies.Annotate) -> Response:
    served.check_version(index, body.version)
    found = index.annotate(body.queries(index), **body.options())
    return _answer(served, index, "annotate", found, body.format)


def _find(served: ServedIndex, index: mmindex.Index, body: bodies.Find) -> Response:
    found = questions.find(served, index, body.options())
    return _answer(served, index, "find", found, body.format)


def _query(served: ServedIndex, body: bodies.Query, out: BinaryIO) -> None:
    """One spectrum gets its list of candidates, and a batch a list of those."""
    with served.opened() as index:
        served.check_version(index, body.version)
        spectra = body.queries(index)
        if body.spectra or len(spectra) != 1:
            index.write_query(spectra, out, **body.options())
        else:
            query = serving.with_peak_order(spectra[0], body.mz or spectra[0].mz.tolist())
            index.write_query(query, out, **body.options())


def _spectrum(served: ServedIndex, sid: int, format: str, version: str | None) -> Response:
    with served.opened() as index:
        served.check_version(index, version)
        if format == "view":
            return _json(
                serving.view_of_spectrum(index, sid)
                | {"notes": [], "version": serving.version_of(index)}
            )
        index.export(out := io.BytesIO(), format="mgf" if format == "mgf" else "jsonl", sids=[sid])
    return Response(
        out.getvalue(), media_type="text/plain" if format == "mgf" else "application/json"
    )


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        error = refusal_of(first, first["loc"][1:])
    elif isinstance(error, HTTPException) and not isinstance(error, Refusal):
        response = Refusal(error.status_code, None, error.detail).response()
        response.headers.update(error.headers or {})
        return response
    assert isinstance(error, Refusal)
    return error.response()


def make_app(
    by_name: dict[str, ServedIndex],
    access: Access,
    cores: int,
    proteins: serving.Proteins | None = None,
) -> FastAPI:
    app = FastAPI(title="mmindex", version=mmindex.__version__, docs_url=None, redoc_url=None)
    app.router.route_class = JsonRoute
    most_cores = max(cores - 1, 1)
    light, heavy = Lane("light", cores), Lane("heavy", max(most_cores, 2))
    batches, streams = Lane("batch", most_cores), StreamLane(most_cores)
    app.state.reading = Lane("large", 1)
    app.state.on_stop = []  # functions that are called when the server has stopped

    def served_as(name: str) -> ServedIndex:
        if name not in by_name:
            raise Refusal(404, "name", f"there is no such index; choose from {', '.join(by_name)}")
        return by_name[name]

    async def run(
        request: Request,
        name: str,
        job: Callable[[ServedIndex, mmindex.Index, bodies.Model], Response],
        body: bodies.Model,
        is_light: bool,
    ) -> Response:
        def work() -> Response:
            with served.opened() as index:
                return job(served, index, body)

        served = served_as(name)
        if isinstance(body, bodies.Queries) and not body.is_light():
            return await batches.run(request, work)
        return await (light if is_light else heavy).run(request, work)

    @app.get("/health")
    async def health() -> Response:
        """For supervisors. It needs no token."""
        waiting = light.waiting + heavy.waiting + batches.waiting + streams.waiting
        return _json({"status": "ok", "waiting": waiting})

    @app.post(f"{INDEX}/search")
    async def search(name: str, body: bodies.Search, request: Request) -> Response:
        """What is like it: {"hits": rows, "notes": lines}."""
        is_light = body.is_light() and 0 < body.top <= limits.LIGHT_HITS
        reads_much = body.per or body.shift_by_charge or body.filter
        return await run(request, name, _search, body, is_light and not reads_much)

    @app.post(f"{INDEX}/annotate")
    async def annotate(name: str, body: bodies.Annotate, request: Request) -> Response:
        """What it is: {"answers": rows, "notes": lines}."""
        is_light = body.is_light() and not body.model_fields_set & {"precursor_tolerance", "filter"}
        return await run(request, name, _annotate, body, is_light)

    @app.post(f"{INDEX}/find")
    async def find(name: str, body: bodies.Find, request: Request) -> Response:
        """What has these peaks and passes the filter: {"spectra": rows, "notes": lines}."""
        return await run(request, name, _find, body, False)

    @app.post(f"{INDEX}/query")
    async def query(name: str, body: bodies.Query, request: Request) -> Response:
        """The candidates, streamed as `mmindex query` prints them. m/z are in daltons."""
        served = served_as(name)
        return await streams.stream(request, lambda out: _query(served, body, out))

    @app.get(f"{INDEX}/spectra/{{sid}}")
    async def spectrum(
        name: str,
        sid: int,
        request: Request,
        format: Literal["json", "mgf", "view"] = "json",
        version: bodies.Text | None = None,
    ) -> Response:
        """A stored spectrum. Give the `version` of the result that its SID came from."""
        served = served_as(name)
        return await light.run(request, lambda: _spectrum(served, sid, format, version))

    @app.get("/api/v1/indexes")
    async def indexes(request: Request) -> Response:
        """The indexes. Each is named by its file's stem."""
        return await light.run(
            request,
            lambda: _json(
                {"indexes": [one.description() for one in by_name.values()]}
                | job_routes.described(proteins)
            ),
        )

    jobs = Jobs(cores)
    app.state.on_stop.append(jobs.stop)
    app.include_router(job_routes.job_router(served_as, jobs, proteins))
    add_site(app)
    describe(app, has_token=bool(access.token))
    for kind in (Refusal, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, access=access)
    if access.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=list(access.origins),
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=["Authorization", "Content-Encoding"],
            expose_headers=[NOTES_HEADER, "Retry-After", "Content-Disposition", VERSION_HEADER],
        )
    return app
