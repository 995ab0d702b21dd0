"""The options that jobs of every kind share."""

from collections.abc import Callable
from typing import Protocol

from mmindex import option_values as kinds
from mmindex.files import PathLike
from mmindex.options import NO_FLAG, Options, option


class DaskClient(Protocol):
    """A `dask.distributed.Client`. Dask is optional, so its class is not imported."""

    @property
    def scheduler(self) -> object: ...


Scheduler = str | DaskClient | None  # text is the scheduler's address


class OpenIndex(Protocol):
    """An `mmindex.Index`, whose class lies in a layer above this one."""

    path: str
    threads: int


IndexLike = PathLike | OpenIndex


class ThreadOptions(Options):
    threads: int | None = option(
        None,
        "Threads to use. They never change a result.",
        "N",
        kind=kinds.WHOLE_NUMBER,
        least=1,
        unset="all cores",
    )


class ClusterOptions(ThreadOptions):
    scheduler: Scheduler = option(
        None,
        "Run on the Dask cluster with this scheduler; in Python also a Client.",
        "ADDRESS",
        kind=kinds.SCHEDULER,
    )


class ProgressOptions(Options):
    progress: Callable[[int], object] | None = option(
        None,
        "Called with the further spectra or peptides done, or bytes for files.",
        flag=NO_FLAG,
        kind=kinds.FUNCTION,
    )


class TextOptions(Options):
    exact_text: bool = option(
        False, "In TSV and CSV, put no apostrophe before text that a spreadsheet would run."
    )
