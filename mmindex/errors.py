"""Every error that mmindex raises. Each message is one line: the file, the place and the cause."""

import re
from importlib import import_module
from typing import Any

_EXCERPT_LENGTH = 50
# A path from a root or a drive may have spaces. With those, any other text could pass for a path.
_PATH = r"(?:[A-Za-z]:)?[/\\][^\t\n,;]*|[\w.~-]+[/\\][\w.#=/\\-]*"


class Error(Exception):
    """The base of all mmindex errors."""


class UsageError(Error, ValueError):
    """An argument that makes no sense. `option` is its keyword, if one option is at fault."""

    option: str | None = None

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        self.option = option


class InputError(Error, ValueError):
    """Input that cannot be read."""


class BadIndexError(Error):
    """A file that is not an index, is damaged, or is of a newer format."""


class OutputError(Error):
    """Output that cannot be written."""


class ClusterError(Error):
    """A cluster that cannot be reached, or cannot do the work."""


class MissingPackage(Error, ImportError):
    """An optional package that is not installed."""


class DataWarning(UserWarning):
    """Part of the data was skipped or had to be interpreted."""


def cause(error: BaseException) -> str:
    """The reason that a system error gives, without its number and its path."""
    if isinstance(error, FileNotFoundError) and error.errno:  # for which Windows has many wordings
        return "no such file or directory"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def excerpt(text: str | bytes) -> str:
    """A short quotation of the user's text, fit for a one-line message.

    A long path keeps its end, which has the file's name. Backslashes stay as they were typed.
    """
    if isinstance(text, bytes):
        text = text[:200].decode(errors="replace")
    text = text.strip()
    if len(text) > _EXCERPT_LENGTH:
        kept = _EXCERPT_LENGTH - len("...")
        text = f"...{text[-kept:]}" if re.fullmatch(_PATH, text) else f"{text[:kept]}..."
    quote = '"' if "'" in text and '"' not in text else "'"
    return f"{quote}{printable(text)}{quote}"


def plural(count: int, one: str, many: str = "") -> str:
    """Such as "1 peak" or "2,048 peaks"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def spectra_count(count: int) -> str:
    return plural(count, "spectrum", "spectra")


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.{0 if unit == 'bytes' else 1}f} {unit}"
        size /= 1000
    return f"{size:.1f} TB"


def optional(package: str, purpose: str) -> Any:
    """A package that mmindex does not need for anything else."""
    try:
        return import_module(package)
    except ImportError:
        raise MissingPackage(f"{purpose} needs {package}; run pip install {package}") from None


_EXTRAS = {
    "serve": "fastapi uvicorn",
    "cluster": "dask distributed",
    "structures": "rdkit",
    "parquet": "pyarrow",
    "mzid": "psims",
}


def extra_needed(purpose: str, extra: str) -> str:
    """The packages are named, since that works however mmindex itself was installed."""
    return f"{purpose} needs the extra mmindex[{extra}]; run pip install {_EXTRAS[extra]}"


def import_for_format(format: str) -> Any:
    """The package that writes a format, or None if it needs none. Its extra has the same name."""
    if format not in ("parquet", "mzid"):
        return None
    try:
        return import_module(_EXTRAS[format])
    except ImportError:
        raise MissingPackage(extra_needed(f"writing {format}", format)) from None
