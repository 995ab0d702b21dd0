"""The indexes that are served, each at its latest commit."""

import contextlib
import os
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mmindex
from mmindex.api import serving
from mmindex.service.limits import Refusal

_CHECK_SECONDS = 0.25
_SETTLED_SECONDS = 2  # a later write could have the same time stamp as one more recent than this


def _option_in(message: str) -> str | None:
    """The option that an error of the API is about."""
    named = re.search(r"--([a-z-]+)|\b(tolerance|mode|fragment|loss)", message)
    name = named and (named[1] or named[2]).replace("-", "_")
    return {"fragment": "fragments", "loss": "losses"}.get(name or "", name)


class Served:
    def __init__(self, path: str, metadata: str | None) -> None:
        self.name, self.metadata = Path(path).stem, metadata
        self._path, self._index = path, mmindex.open(path, threads=1)
        self._lock, self._checked = threading.Lock(), 0.0
        self._stamp: object = None
        self._described: tuple[object, dict[str, Any]] = None, {}

    def index(self) -> mmindex.Index:
        """If the file cannot be opened just now, the last state goes on being served."""
        with self._lock, contextlib.suppress(OSError, mmindex.Error):
            if time.monotonic() - self._checked > _CHECK_SECONDS:
                self._checked, status = time.monotonic(), os.stat(self._path)
                if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._stamp:
                    self._index = mmindex.open(self._path, threads=1)
                    self._stamp = (
                        stamp if abs(time.time() - status.st_mtime) > _SETTLED_SECONDS else None
                    )
        return self._index

    @contextlib.contextmanager
    def opened(self) -> Iterator[mmindex.Index]:
        """The API's errors become refusals that show no path."""
        try:
            yield self.index()
        except mmindex.Error as error:
            why = self.hidden(str(error))
            if isinstance(error, IndexError):
                raise Refusal(404, "sid", why) from None
            status = 500 if isinstance(error, mmindex.BadIndexError) else 422
            raise Refusal(status, _option_in(str(error)), why) from None

    def hidden(self, text: str) -> str:
        text = text.replace(self._path, self.name)
        return text.replace(self.metadata, "the table of samples") if self.metadata else text

    def sample_columns(self, index: mmindex.Index) -> list[str]:
        """None if the table knows none of this index's files."""
        with contextlib.suppress(mmindex.InputError):
            return serving.sample_columns(index, self.metadata) if self.metadata else []
        return []

    def described(self) -> dict[str, Any]:
        with self.opened() as index:
            if self._described[0] is not index:
                info = index.info()
                own = {
                    key: info[key]
                    for key in ("spectra", "peaks", "searchable", "lean", "cleaning", "fields")
                }
                more = {
                    "sources": len(info["sources"]),
                    "examples": serving.examples(index),
                    "metadata": self.sample_columns(index),
                }
                self._described = index, {"name": self.name, **own, **more}
        return self._described[1]


def shelf_of(paths: list[str], metadata: str | None) -> dict[str, Served]:
    shelf: dict[str, Served] = {}
    for path in paths:
        served = Served(path, metadata)
        if shelf.setdefault(served.name, served) is not served:
            raise mmindex.UsageError(
                f"{path}: another index is named {served.name} too; rename one"
            )
    if metadata and not any(one.sample_columns(one.index()) for one in shelf.values()):
        serving.sample_columns(served.index(), metadata)  # which says what is wrong
    return shelf
