"""Zip archives, whose members are read like the files of a folder."""

import contextlib
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from mmindex import files
from mmindex.errors import cause
from mmindex.formats.foreign import WORKBOOK, UnknownFormat
from mmindex.formats.source import Source
from mmindex.spectra.batch import Origin

_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextlib.contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    """The list of members is at the end, so a pipe is copied to a temporary file first."""
    if source.descriptor is not None:
        with open(source.descriptor, "rb", closefd=False) as file:
            yield file
        return
    with tempfile.TemporaryFile() as copy:
        with files.writing("a temporary file"):
            copy.writelines(iter(source.read, b""))
        yield copy


def _is_hidden(name: str) -> bool:
    parts = name.split("/")
    return "__MACOSX" in parts or any(p.startswith(".") and p.strip(".") for p in parts)


def members(source: Source) -> Iterator[Source]:
    """In order of name. Each has the archive's fingerprint, and is named archive/member."""
    with _seekable(source) as file:
        try:
            archive = zipfile.ZipFile(file)
        except (*_ERRORS, OSError, ValueError, NotImplementedError):
            raise source.error("its end", "the zip archive is cut short or damaged") from None
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise UnknownFormat(f"{source.name}: byte 0: {WORKBOOK}")
        for member in sorted(archive.infolist(), key=lambda one: one.filename.split("/")):
            if member.filename.endswith("/") or _is_hidden(member.filename):
                continue
            name = f"{source.name}/{member.filename}"
            try:
                opened = archive.open(member)
            except (*_ERRORS, OSError, RuntimeError, ValueError) as error:
                why = "it needs a password" if member.flag_bits & 1 else cause(error)
                raise source.error(member.filename, f"cannot unpack: {why}") from None
            with opened:
                inner = Source(opened, name, is_own=False, errors=_ERRORS)
                inner.origin = Origin(name, source.origin.fingerprint)
                yield inner
            source.progress += member.compress_size
