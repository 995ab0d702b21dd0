"""What people see: messages, progress bars, and results that go to a file or a pipe."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

from mmindex import files
from mmindex.cli.options import format_of
from mmindex.errors import Error, UsageError, import_for_format, printable
from mmindex.system import pipes
from mmindex.tables import FORMATS

_INDEX_STARTS = (files.INDEX_MAGIC, files.PEPTIDE_MAGIC)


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


def note_ending(path: str | None, format: str, choices: Sequence[str] = ()) -> None:
    """Say so, before the work, if a file's name promises another format than the one that it gets.

    It is no error, since scripts may name their files as they like.
    """
    if path and not path.endswith(f".{format}"):
        from mmindex.cli.endings import broken_promise  # here, to spare `query` the time

        if message := broken_promise(path, format, choices):
            say(f"mmindex: note: {message}")


def _is_input(path: str, input: str) -> bool:
    if not os.path.isdir(input):
        return files.same_file(path, input)
    if not os.path.isfile(path):
        return False
    from mmindex.formats.all_inputs import files_in, holds_spectra

    return any(files.same_file(path, one) for one in files_in(input, [])) and holds_spectra(path)


def _destination(path: str | None) -> str:
    return "/dev/stdout" if path in (None, "-") else str(path)


@contextlib.contextmanager
def results(path: str | None, *inputs: str) -> Iterator[BinaryIO]:
    """Where a command's results go. A closed pipe ends the command quietly."""
    is_device = path and os.path.exists(path) and not os.path.isfile(path)
    if path and path != "-" and not is_device and any(_is_input(path, one) for one in inputs):
        raise UsageError(f"{path}: the output cannot also be an input")
    if path and path != "-" and files.head_of(path, len(files.INDEX_MAGIC)) in _INDEX_STARTS:
        raise UsageError(f"{path} is an index, which this output would replace; give another name")
    try:
        with files.output(path) as out:
            yield out
    except (BrokenPipeError, Error) as error:
        try:
            sys.stdout.flush()
        except OSError:  # or else the interpreter would try again as it exits, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, Error):
            raise
        raise SystemExit(pipes.CLOSED_STATUS) from None


@contextlib.contextmanager
def extra_results(
    path: str | None, outputs: Sequence[str | None], *inputs: str
) -> Iterator[BinaryIO | None]:
    """`results` for a further output, if one is asked for. Among `outputs`, None is "-"."""
    if path is None:
        yield None
        return
    if not path or any(files.same_file(_destination(path), _destination(o)) for o in outputs):
        raise UsageError(f"{path or 'an empty name'}: each output needs a file of its own")
    with results(path, *inputs) as out:
        try:
            yield out
        except BrokenPipeError:
            say(f"mmindex: note: {path} was not written, since the output was closed early")
            raise


def output_format(
    chosen: str | None, path: str | None, out: BinaryIO, formats: Sequence[str], otherwise: str
) -> str:
    """The format asked for, or else named by the file. It may refuse, so call it early."""
    format = chosen or format_of(path, formats) or otherwise
    if format == "parquet" and out.isatty():
        raise UsageError("parquet is not text, so it cannot go to a terminal; give -o FILE.parquet")
    import_for_format(format)
    note_ending(path, format, formats)
    return format


def table_format(
    chosen: str | None, path: str | None, out: BinaryIO, formats: Sequence[str] = FORMATS
) -> str:
    """`output_format` for a table, which by default is aligned on a terminal and TSV elsewhere."""
    return output_format(chosen, path, out, formats, "table" if out.isatty() else "tsv")
