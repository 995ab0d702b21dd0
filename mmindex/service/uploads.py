"""Uploaded files. They have no name on disk, so even a server that is killed leaves none behind."""

import asyncio
import io
import os
import secrets
import tempfile
from collections.abc import AsyncIterator, Sequence
from typing import Any

from mmindex.errors import printable
from mmindex.service import job_limits
from mmindex.service.limits import Busy, Refusal, cannot_store

_WRITTEN_BYTES = 1 << 20  # at a time


def gib(size: int) -> str:
    return f"{size / (1 << 30):g} GiB"


class Upload(io.BufferedRandom):
    """A scratch file. The readers take `name` for their notes and columns, and never open it."""

    name = ""

    def __init__(self, name: str) -> None:
        raw: Any = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        super().__init__(raw)
        self.name = printable(os.path.basename(name.replace("\\", "/"))) or "upload"
        self.id = secrets.token_urlsafe(16)
        self.size = 0


class Uploads:
    """The uploads that the server holds. Only the event loop calls it."""

    def __init__(self) -> None:
        self._open: list[Upload] = []  # also those that are arriving, or that a job has taken
        self._unused: dict[str, Upload] = {}

    def _check_room(self, upload: Upload, size: int) -> None:
        if size > job_limits.FILE_BYTES:
            why = f"{upload.name}: more than {gib(job_limits.FILE_BYTES)}, which is the limit"
            raise Refusal(413, "uploads", why)
        self._open = [one for one in self._open if not one.closed]
        others = sum(one.size for one in self._open if one is not upload)
        if len(self._open) > job_limits.HELD_FILES or others + size > job_limits.HELD_BYTES:
            why = "the server holds as many uploads as it may; try again when other jobs have ended"
            raise Busy(why)

    async def _fill(self, upload: Upload, chunks: AsyncIterator[bytes]) -> None:
        waiting = bytearray()
        async for chunk in chunks:
            upload.size += len(chunk)
            self._check_room(upload, upload.size)
            waiting += chunk
            if len(waiting) >= _WRITTEN_BYTES:
                await asyncio.to_thread(upload.write, waiting)
                waiting = bytearray()
        await asyncio.to_thread(upload.write, waiting)
        await asyncio.to_thread(upload.flush)

    async def receive(self, name: str, declared: int, chunks: AsyncIterator[bytes]) -> Upload:
        """`declared` is the size that the client announced, or 0."""
        upload = None
        try:
            upload = Upload(name)
            self._open.append(upload)
            self._check_room(upload, declared)
            await asyncio.wait_for(self._fill(upload, chunks), job_limits.UPLOAD_SECONDS)
            self._unused[upload.id] = upload
        except asyncio.TimeoutError:
            raise Refusal(408, "uploads", "the file came too slowly") from None
        except OSError as error:
            raise cannot_store("the file", "uploads", error) from None
        finally:
            if upload and upload.id not in self._unused:
                upload.raw.close()  # without writing what is buffered, as the disk may be full
        asyncio.get_running_loop().call_later(job_limits.IDLE_SECONDS, self.drop, upload.id)
        return upload

    def size_of(self, ids: Sequence[str]) -> int:
        return sum(self._unused[id].size for id in self._unused.keys() & ids)

    def take(self, ids: Sequence[str]) -> list[Upload]:
        """Hand uploads over to a job, which must close them."""
        if not self._unused.keys() >= set(ids):
            raise Refusal(404, "uploads", "an upload is unknown, used or expired; send it again")
        return [self._unused.pop(id) for id in dict.fromkeys(ids)]

    def drop(self, id: str) -> None:
        if id in self._unused:
            self._unused.pop(id).close()
