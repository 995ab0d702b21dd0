"""The routes of uploads and jobs."""

import asyncio
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, BinaryIO

from fastapi import APIRouter, Query, Request
from starlette.requests import ClientDisconnect
from starlette.responses import Response, StreamingResponse

import mmindex
from mmindex.api import serving
from mmindex.service import bodies, job_bodies, job_limits, limits, questions
from mmindex.service.answers import MEDIA_TYPES, Answer
from mmindex.service.job_bodies import Status, Uploaded
from mmindex.service.jobs import Job, Jobs
from mmindex.service.json_bodies import JsonRoute
from mmindex.service.limits import Refusal
from mmindex.service.served_indexes import ServedIndex
from mmindex.service.upload_contents import contents_of
from mmindex.service.uploads import Uploads

Ask = Callable[[Job, mmindex.Index], serving.Result]

_START = "/indexes/{name}/jobs"
_QUICK_SECONDS = 0.5  # a job that ends so soon is done when its request is answered
_SENT_BYTES = 1 << 20  # at a time
_FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
_RESULT: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The rows with their notes and version, a table, or a report.",
        "content": {media_type: {} for media_type in MEDIA_TYPES.values()},
    }
}


def described(proteins: serving.Proteins | None) -> dict[str, Any]:
    """What the list of indexes says about jobs."""
    return {
        "fasta": proteins.name if proteins else None,
        "formats": [name for name in serving.FORMATS if name != "index"],
        "uploads": {
            "files": job_limits.FILES,
            "bytes": job_limits.FILE_BYTES,
            "spectra": job_limits.SPECTRA,
        },
    }


def _with_spectra(body: job_bodies.WithUploads, job: Job, index: mmindex.Index) -> serving.Result:
    options = body.options()
    options["progress"] = job.advance
    spectra: serving.Inputs
    if job.uploads:
        job.state = "reading"
        contents = contents_of(job.uploads, body.precursor_mz, job.question == "annotate")
        spectra, count, job.peaks = contents.files, contents.spectra, contents.peaks
        options["precursor_mz"] = body.precursor_mz
        if contents.feature_table:
            options["features"] = contents.feature_table
    else:
        job.served.check_version(index, body.version)
        spectra = queries = body.queries(index)
        count, job.peaks = len(queries), sum(map(len, queries))
    job.total, job.state = count, "running"
    if job.question == "search":
        return questions.search(job.served, index, spectra, options, count, job_limits.ROWS)
    return index.annotate(spectra, **options)


def _answered(ask: Ask, job: Job) -> Answer:
    with job.served.opened() as index:
        job.version, job.state = serving.version_of(index), "running"
        result = ask(job, index)
    if len(result) > job_limits.ROWS:
        raise questions.too_many(job_limits.ROWS)
    return Answer(job.served, job.version, job.question, result)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(partial(file.read, _SENT_BYTES), b"")


def _add_uploads(router: APIRouter, uploads: Uploads) -> None:
    @router.put("/uploads", status_code=201, openapi_extra=_FILE_BODY)
    async def upload(
        request: Request,
        name: Annotated[str, Query(max_length=255, description="The file's name.")],
    ) -> Uploaded:
        """Send one file of spectra as it is, for a job to take."""
        length = request.headers.get("content-length", "")
        try:
            file = await uploads.receive(
                name, int(length) if length.isdecimal() else 0, request.stream()
            )
        except ClientDisconnect:
            raise Refusal(400, "uploads", "the file was cut short") from None
        return Uploaded(id=file.id, name=file.name, bytes=file.size)

    @router.delete("/uploads/{id}", status_code=204)
    async def remove_upload(id: str) -> None:
        """Remove an upload that no job has taken."""
        uploads.drop(id)


def _add_results(router: APIRouter, jobs: Jobs) -> None:
    @router.get("/jobs/{id}")
    async def status(id: str) -> Status:
        """How far a job is."""
        return Status(**jobs.get(id).status())

    @router.delete("/jobs/{id}", status_code=204)
    async def cancel(id: str) -> None:
        """Cancel a job, or let go of its result."""
        jobs.drop(id)

    @router.get("/jobs/{id}/result", responses=_RESULT)
    async def result(id: str, format: bodies.Format = "json") -> Response:
        """The result. A view or a report of very many rows is cut, and says so."""
        job = jobs.get(id)
        if job.refusal:
            raise Refusal(job.refusal.status, job.refusal.field, job.refusal.cause)
        if not job.answer:
            raise Refusal(409, "id", "the job has not ended yet")
        file = await jobs.written(job, job.answer, format)
        size = os.fstat(file.fileno()).st_size
        headers = job.answer.headers(format) | {"Content-Length": str(size)}
        return StreamingResponse(_chunks(file), headers=headers, media_type=MEDIA_TYPES[format])


def job_router(
    served_as: Callable[[str], ServedIndex], jobs: Jobs, proteins: serving.Proteins | None
) -> APIRouter:
    router, uploads = APIRouter(prefix="/api/v1", tags=["jobs"], route_class=JsonRoute), Uploads()

    async def start(job: Job, ask: Ask) -> Status:
        ended = jobs.start(job, partial(_answered, ask))
        await asyncio.wait([ended], timeout=_QUICK_SECONDS)
        return Status(**job.status())

    async def start_with_spectra(
        name: str, question: str, body: job_bodies.WithUploads, asks_little: bool
    ) -> Status:
        served = served_as(name)
        others = body.mz, body.intensity, body.spectra, body.text, body.sid
        if body.uploads and any(one is not None for one in others):
            raise Refusal(422, "uploads", "give either uploads or other spectra, and not both")
        is_small = body.is_light() and uploads.size_of(body.uploads) <= job_limits.LIGHT_BYTES
        lane = "light" if is_small and asks_little else "long"
        jobs.check_room(lane)  # before the uploads are taken, since the client may try again
        job = Job(served, question, lane, uploads.take(body.uploads))
        return await start(job, partial(_with_spectra, body))

    @router.post(f"{_START}/search", status_code=202)
    async def start_search(name: str, body: job_bodies.SearchJob) -> Status:
        """Start to search for what is like these spectra."""
        is_narrow = body.options().get("mode") == "identity"
        return await start_with_spectra(
            name, "search", body, is_narrow or 0 < body.top <= limits.LIGHT_HITS
        )

    @router.post(f"{_START}/annotate", status_code=202)
    async def start_annotate(name: str, body: job_bodies.AnnotateJob) -> Status:
        """Start to name these spectra."""
        return await start_with_spectra(name, "annotate", body, True)

    @router.post(f"{_START}/find", status_code=202)
    async def start_find(name: str, body: bodies.Find) -> Status:
        """Start to find what has these peaks and passes the filter."""
        served = served_as(name)
        return await start(
            Job(served, "find", "find"),
            lambda _, index: questions.find(served, index, body.options()),
        )

    @router.post(f"{_START}/compound", status_code=202)
    async def start_compound(name: str, body: job_bodies.CompoundJob) -> Status:
        """Start to look which samples have compounds of this library."""
        served, runs, options = served_as(name), served_as(body.runs), body.options()
        del options["runs"]
        return await start(
            Job(served, "compound", "long"),
            lambda _, library: questions.compound(library, runs, options),
        )

    @router.post(f"{_START}/peptide", status_code=202)
    async def start_peptide(name: str, body: job_bodies.PeptideJob) -> Status:
        """Start to look where peptides were seen. It needs `serve --fasta`."""
        served = served_as(name)
        if proteins is None:
            raise Refusal(422, "peptide", "this server was started without a FASTA file")

        def ask(job: Job, index: mmindex.Index) -> serving.Result:
            options = body.options() | {"progress": job.advance}
            return questions.peptide(served, index, proteins, options)

        return await start(Job(served, "peptide", "long"), ask)

    _add_uploads(router, uploads)
    _add_results(router, jobs)
    return router
