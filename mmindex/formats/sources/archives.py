"""Zip archives, read like a folder of spectra, or for their one file."""

import contextlib
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from mmindex import files
from mmindex.errors import InputError, cause
from mmindex.formats.foreign import WORKBOOK, UnknownFormat
from mmindex.formats.sources.source import Source
from mmindex.formats.sources.zip_members import errors_of, open_member
from mmindex.spectra.batch import Origin

_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_IS_NOTICE = re.compile(r"(?i)(?:^|/)(?:readme|licen[cs]e)(?:\.(?:txt|md))?$").search
_MOST_LISTED = 10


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


def _archive(source: Source, file: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (*_ERRORS, OSError, ValueError, NotImplementedError):
        raise source.error("its end", "the zip archive is cut short or damaged") from None


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """In order of name, without the hidden ones."""
    ordered = sorted(archive.infolist(), key=lambda one: one.filename.split("/"))
    return [one for one in ordered if not (one.filename.endswith("/") or _is_hidden(one.filename))]


@contextlib.contextmanager
def _opened(source: Source, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[Source]:
    """It has the archive's fingerprint, and is named archive/member."""
    name = f"{source.name}/{member.filename}"
    with contextlib.ExitStack() as stack:
        try:
            opened = stack.enter_context(open_member(archive, member))
        except (*_ERRORS, EOFError, OSError, RuntimeError, ValueError) as error:
            why = "it needs a password" if member.flag_bits & 1 else cause(error)
            raise source.error(member.filename, f"cannot unpack: {why}") from None
        inner = Source(opened, name, is_own=False, errors=_ERRORS + errors_of(member))
        inner.origin = Origin(name, source.origin.fingerprint)
        yield inner


def members(source: Source) -> Iterator[Source]:
    """Each file of the archive, in order of name."""
    with _seekable(source) as file:
        archive = _archive(source, file)
        if _is_workbook(archive):
            raise UnknownFormat(f"{source.name}: byte 0: {WORKBOOK}")
        for member in _files(archive):
            with _opened(source, archive, member) as inner:
                yield inner
            source.progress += member.compress_size


@contextlib.contextmanager
def only_member(source: Source) -> Iterator[Source]:
    """The one file of an archive, a README or a licence aside. A workbook stays as it is."""
    with _seekable(source) as file:
        archive = _archive(source, file)
        if _is_workbook(archive):
            file.seek(0)
            yield Source(file, source.name, is_own=False)
            return
        found = _files(archive)
        found = [one for one in found if not _IS_NOTICE(one.filename)] or found
        if not found:
            raise InputError(f"{source.name}: the zip archive has no files")
        if len(found) > 1:
            names = [repr(one.filename) for one in found[:_MOST_LISTED]]
            if len(found) > _MOST_LISTED:
                names.append("...")
            raise InputError(
                f"{source.name}: the zip archive has {len(found):,} files, where one is needed: "
                f"{', '.join(names)}; unpack the one that you mean"
            )
        with _opened(source, archive, found[0]) as inner:
            yield inner
