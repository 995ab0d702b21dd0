"""The options that jobs of every kind share."""

from collections.abc import Callable
from typing import Any

from mmindex import option_values as shapes
from mmindex.options import NO_FLAG, Options, option


class ThreadOptions(Options):
    threads: int | None = option(
        None,
        "Threads to use. They never change a result.",
        "N",
        kind=int,
        least=1,
        unset="all cores",
    )


class ClusterOptions(ThreadOptions):
    scheduler: Any = option(
        None,
        "Run on the Dask cluster with this scheduler; in Python also a Client.",
        "ADDRESS",
        shape=shapes.scheduler,
    )


class ProgressOptions(Options):
    progress: Callable[[int], object] | None = option(
        None,
        "Called with the further spectra or peptides done, or bytes for files.",
        flag=NO_FLAG,
        shape=shapes.function,
    )


class TextOptions(Options):
    exact_text: bool = option(
        False, "In TSV and CSV, put no apostrophe before text that a spreadsheet would run."
    )
