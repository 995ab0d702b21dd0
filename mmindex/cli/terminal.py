"""What people see: messages, progress bars, and results that go to a file or a pipe."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

from mmindex import files
from mmindex.cli.options import TABLE_FORMATS, format_of
from mmindex.errors import Error, UsageError, printable

_NOT_WRITTEN = (
    "csv",
    "xls",
    "xlsx",
    "parquet",
    "mzml",
    "mzxml",
    "mzid",
    "pepxml",
    "gz",
    "bz2",
    "xz",
    "zip",
)


def say(message: str) -> None:
    """One line on standard error."""
    with contextlib.suppress(OSError):
        print(printable(message), file=sys.stderr)


@contextlib.contextmanager
def progress(
    label: str, total: int | None, unit: str, results: BinaryIO | None = None
) -> Iterator[Callable[[int], object] | None]:
    """A function that advances a bar, or None if there is no terminal or results go to it."""
    if not sys.stderr.isatty() or (results and results.isatty()):
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit=unit, unit_scale=True, leave=False) as bar:
        yield bar.update


def total_size(paths: Iterable[str]) -> int | None:
    """The bytes in these files, if all of them are regular files."""
    sizes = [os.path.getsize(path) if os.path.isfile(path) else -1 for path in paths]
    return None if -1 in sizes else sum(sizes)


@contextlib.contextmanager
def results(path: str | None, *inputs: str) -> Iterator[BinaryIO]:
    """Where a command's results go. A closed pipe ends the command quietly."""
    if path and path != "-" and any(files.same_file(path, input) for input in inputs):
        raise UsageError(f"{path}: the output cannot also be an input")
    try:
        with files.output(path) as out:
            yield out
        if ending := format_of(path, _NOT_WRITTEN):
            say(f"mmindex: note: {path} is not .{ending}, which mmindex cannot write; see --format")
    except (BrokenPipeError, Error) as error:
        try:
            sys.stdout.flush()
        except OSError:  # or else the interpreter would try again as it exits, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, Error):
            raise
        raise SystemExit(128 + signal.SIGPIPE) from None


@contextlib.contextmanager
def extra_results(
    path: str | None, outputs: Sequence[str | None], *inputs: str
) -> Iterator[BinaryIO | None]:
    """`results` for a further output, if one is asked for. Among `outputs`, None is "-"."""
    if path is None:
        yield None
        return
    if not path or any(files.same_file(path, other or "-") for other in outputs):
        raise UsageError(f"{path or 'an empty name'}: each output needs a file of its own")
    with results(path, *inputs) as out:
        try:
            yield out
        except BrokenPipeError:
            say(f"mmindex: note: {path} was not written, since the output was closed early")
            raise


def table_format(chosen: str | None, path: str | None, out: BinaryIO) -> str:
    """The format asked for, or named by the file; else aligned on a terminal and TSV elsewhere."""
    return chosen or format_of(path, TABLE_FORMATS) or ("table" if out.isatty() else "tsv")
