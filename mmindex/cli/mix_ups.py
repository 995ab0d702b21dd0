"""Outputs of `identify` whose flags sound like inputs. They never replace such an input."""

import re

from mmindex import files
from mmindex.errors import UsageError

_HEAD = 1 << 16
_GZIP_ZIP_OR_ZSTANDARD = (b"\x1f\x8b", b"PK\x03\x04", b"\x28\xb5\x2f\xfd")
_OWN_LIBRARY = re.compile(rb"(?m)^XCorr: .*\n(.*\n){0,3}Observed_mz: ")
_FASTA = re.compile(rb"(?m)^>")
_SEQUENCE_ALONE = re.compile(rb"(?m)^[!-+\--z]*[A-Z]{4}[!-+\--z]*\r?$")  # no space, comma or {


def _head(path: str | None) -> bytes:
    """Nothing for a file that is not there, or that is Parquet, which no input of these is."""
    head = (files.head_of(path, _HEAD) if path else None) or b""
    if len(head) == _HEAD:
        head = head.rpartition(b"\n")[0] or head  # a cut row could pass for a sequence alone
    return b"" if head.startswith(b"PAR1") else head.removeprefix(b"\xef\xbb\xbf")


def refuse_foreign_library(path: str | None) -> None:
    """`annotate` and `network` read their --library, and `identify` writes it."""
    head = _head(path)
    if head.strip() and not _OWN_LIBRARY.search(head):
        raise UsageError(
            f"{path}: here --library is an output, and would replace this file. To search a "
            "library, give its index in place of FASTA; to replace it, give --write-library"
        )


def refuse_sequences(flag: str, path: str | None) -> None:
    """--proteins and --peptides write tables, and --fasta and --peptide read sequences."""
    head = _head(path)
    if head.startswith(_GZIP_ZIP_OR_ZSTANDARD):
        held, advice = "compressed data", "to search proteins, give --fasta"
    elif _FASTA.search(head):
        held, advice = "proteins", "to search them, give --fasta"
    elif _SEQUENCE_ALONE.search(head):
        held, advice = "a list of peptides", "to look for them, give --peptide"
    else:
        return
    raise UsageError(f"{path} holds {held}, which {flag} would replace with a table; {advice}")


def refuse_range(path: str | None) -> None:
    """In Python, `shifts` is the range of an open search."""
    if path and re.fullmatch(r"[-+\d.]+:[-+\d.]+", path):
        raise UsageError(f"--shifts names a table to write; give --shift-range {path}")
