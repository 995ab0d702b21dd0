"""The indexes that are served, each at its latest commit."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mmindex
from mmindex.api import serving
from mmindex.service.limits import Refusal

_CHECK_SECONDS = 0.25
_SETTLED_SECONDS = 2  # a later write could have the same time stamp as one more recent than this


class ServedIndex:
    """An index under the stem of its file's name. It is opened again when the file changes."""

    def __init__(self, path: str, metadata: str | None) -> None:
        self.name, self.metadata = Path(path).stem, metadata
        self._path, self._index = path, serving.open_as(path, self.name)
        self._lock, self._checked = threading.Lock(), 0.0
        self._stamp: object = None
        self._describing = threading.Lock()
        self._described: tuple[object, dict[str, Any]] = None, {}

    def latest(self) -> mmindex.Index:
        """If the file cannot be opened just now, the last state goes on being served."""
        with self._lock, contextlib.suppress(OSError, mmindex.Error):
            if time.monotonic() - self._checked > _CHECK_SECONDS:
                self._checked, status = time.monotonic(), os.stat(self._path)
                if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._stamp:
                    self._index = serving.open_as(self._path, self.name)
                    self._stamp = (
                        stamp if abs(time.time() - status.st_mtime) > _SETTLED_SECONDS else None
                    )
        return self._index

    @contextlib.contextmanager
    def opened(self) -> Iterator[mmindex.Index]:
        """The API's errors become refusals that show no path."""
        try:
            yield self.latest()
        except mmindex.Error as error:
            why = self.without_paths(str(error))
            if isinstance(error, IndexError):
                raise Refusal(404, "sid", why) from None
            status = 500 if isinstance(error, mmindex.BadIndexError) else 422
            option = error.option if isinstance(error, mmindex.UsageError) else None
            raise Refusal(status, option, why) from None

    def check_version(self, index: mmindex.Index, version: str | None) -> None:
        """Refuse a SID that came from another build of the index."""
        if version is not None and not serving.continues(index, version):
            why = f"the index {self.name} has been rewritten since that result was made; ask again"
            raise Refusal(409, "version", why)

    def without_paths(self, text: str) -> str:
        """A message for clients, who must not learn where the server keeps its files."""
        text = text.replace(self._path, self.name)
        return text.replace(self.metadata, "the table of samples") if self.metadata else text

    def sample_columns(self, index: mmindex.Index) -> list[str]:
        """The columns of the sample table. Empty if it lists none of this index's files."""
        with contextlib.suppress(mmindex.InputError):
            return serving.sample_columns(index, self.metadata) if self.metadata else []
        return []

    def description(self) -> dict[str, Any]:
        """Its entry in the list of indexes, which is made once for each state of the file."""
        with self._describing, self.opened() as index:
            if self._described[0] is not index:
                info = index.info()
                own = {
                    key: info[key]
                    for key in ("spectra", "peaks", "searchable", "lean", "cleaning", "fields")
                }
                more: dict[str, Any] = {
                    "sources": len(info["sources"]),
                    "examples": serving.examples(index),
                    "metadata": self.sample_columns(index),
                }
                more |= serving.described(index)
                self._described = index, {"name": self.name, **own, **more}
        return self._described[1]


def open_indexes(paths: Sequence[str], metadata: str | None) -> dict[str, ServedIndex]:
    """The indexes by name. A sample table must fit at least one of them."""
    by_name: dict[str, ServedIndex] = {}
    for path in paths:
        served = ServedIndex(path, metadata)
        if served.name in by_name:
            raise mmindex.UsageError(
                f"{path}: another index is named {served.name} too; rename one"
            )
        by_name[served.name] = served
    if metadata and not any(one.sample_columns(one.latest()) for one in by_name.values()):
        serving.sample_columns(served.latest(), metadata)  # raises the error that says why
    return by_name
