"""What people see: messages, progress bars, and results that go to a file or a pipe."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

from mmindex import files
from mmindex.cli.options import format_of
from mmindex.errors import Error, UsageError, printable
from mmindex.tables import FORMATS

# Endings that promise a format, and the formats that also go by another ending.
_KNOWN_ENDINGS = """
    tsv csv json jsonl ndjson xml html htm yaml yml toml md pdf png svg doc docx xls xlsx ods
    parquet feather arrow h5 hdf5 npy npz pickle rds sqlite graphml gml gexf xgmml cys sif dot
    mgf msp mzml mzxml mzmlb ms ms2 mat dta pkl sptxt blib dlib mzspeclib mmi mmp mxs fasta fa
    pin mztab mzid pepxml idxml sqt gz bz2 xz zst zip tar
""".split()  # noqa: SIM905
_SYNONYMS = {"ndjson": "jsonl", "htm": "html"}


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


def note_ending(path: str | None, format: str) -> None:
    """Say so if a file's name promises another format than the one that it holds."""
    ending = format_of(path, _KNOWN_ENDINGS)
    if ending and _SYNONYMS.get(ending, ending) != format:
        held = "a table for reading" if format == "table" else format
        flag = "--report" if ending in ("html", "htm") else "--help for the formats"
        say(f"mmindex: note: {path} holds {held}, although its name ends in .{ending}; see {flag}")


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
        raise SystemExit(128 + signal.SIGPIPE) from None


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


def table_format(
    chosen: str | None, path: str | None, out: BinaryIO, formats: Sequence[str] = FORMATS
) -> str:
    """The format asked for, or named by the file; else aligned on a terminal and TSV elsewhere."""
    format = chosen or format_of(path, formats) or ("table" if out.isatty() else "tsv")
    note_ending(path, format)
    return format
