"""The bytes of an index file. docs/format.md describes them in full.

    0      header: magic, version, settings
    128    the settings that format 2 added
    4096   commit slot 0 --+
    8192   commit slot 1 --+-- the newest valid one points to the table of segments
    12288  segment 0: section, section, ..., table of sections
           segment 1: ...
           table of segments, whose first row may link to an earlier table

A segment holds no absolute offset and no SID, so it can be built anywhere and copied as it is.
"""

import struct
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from mmindex.errors import BadIndexError, UsageError
from mmindex.files import INDEX_MAGIC, PEPTIDE_MAGIC
from mmindex.index.options import IndexOptions
from mmindex.native import Array, lib
from mmindex.spectra.cleaning import STEPS, Cleaning
from mmindex.spectra.limits import MAX_QUANTISED_MZ

MAGIC = INDEX_MAGIC
VERSION = 3
ALIGNMENT = 64
SLOT_OFFSETS = (4096, 8192)  # on pages of their own: writing one cannot tear the other
DATA_START = 12288

BLOCK_SPECTRA: int = lib.MM_BLOCK_SPECTRA

_HEADER = struct.Struct("<8sIIII3dQ")
_MORE_SETTINGS = struct.Struct("<5d16x")
MORE_SETTINGS_OFFSET = 128
_SEARCHABLE, _LEAN, _RESPECTS_SPECTRUM = 1, 2, 4
_LEAN_PEAKS = 50
_SLOT = struct.Struct("<QQQQQ8x")
_WORD = struct.Struct("<Q")
HEADER_BYTES = SLOT_BYTES = 64

SEGMENT = np.dtype(
    [
        ("offset", "<u8"),
        ("length", "<u8"),
        ("spectra", "<u8"),
        ("peaks", "<u8"),
        ("postings", "<u8"),
        ("position_base", "<u8"),
        ("sections", "<u4"),
        ("tag", "<u4"),
        ("checksum", "<u8"),
    ]
)
# A row's tag. An odd one is `source_tag` of the only file that the segment's spectra came from.
ANY_SOURCES = 0
NO_FILE = 2
REMOVAL = 4
ERASURE = 6
LINK = 8

SECTION = np.dtype(
    [("name", "S32"), ("block", "<u8"), ("offset", "<u8"), ("length", "<u8"), ("checksum", "<u8")]
)

# Sections of the whole segment. They have block number 0.
REMOVED = "removed"  # the only one of a removal or an erasure
BLOCKS = "blocks"
SOURCES = "sources"
BUCKET_OFFSETS = "bucket.offsets"
BUCKET_SIDS = "bucket.sids"
BUCKET_INTENSITIES = "bucket.intensities"


def checksum(data: bytes | Array) -> int:
    return xxh3_64_intdigest(data if isinstance(data, bytes) else raw(data))


def source_tag(fingerprint: str) -> int:
    return checksum(fingerprint.encode()) & 0xFFFFFFFF | 1


def raw(array: Array) -> memoryview:
    """The bytes of a contiguous array of any type."""
    return array.reshape(-1).view(np.uint8).data


def aligned(offset: int) -> int:
    return -(-offset // ALIGNMENT) * ALIGNMENT


class IndexSettings(NamedTuple):
    """What is fixed when an index is first built."""

    bucket_width: int
    buckets: int
    searchable: bool
    cleaning: Cleaning
    recipe: int  # a checksum of how inputs were read, so that a resumed build reads them alike
    is_lean: bool = False
    version: int = VERSION
    block_spectra: int = BLOCK_SPECTRA  # at most; it is not stored, and only a join asks for fewer

    @classmethod
    def of(cls, options: IndexOptions, recipe: int = 0) -> "IndexSettings":
        if options.buckets * options.bucket_width > MAX_QUANTISED_MZ:
            raise UsageError(f"buckets × bucket width must be at most {MAX_QUANTISED_MZ:,}")
        searchable = not options.reconstruct_only
        is_lean = options.lean and searchable
        steps = {step: getattr(options, step) for step in (STEPS if searchable else STEPS[:3])}
        steps["mz_power"] = steps.get("mz_power") or None
        steps |= {} if options.clean else dict.fromkeys(STEPS[:3])
        steps |= {"top_peaks": options.top_peaks or _LEAN_PEAKS} if is_lean else {}
        shape = options.bucket_width, options.buckets
        return cls(*shape, searchable, Cleaning(**steps), recipe, is_lean)

    @property
    def mz_limit(self) -> int:
        """The first quantised m/z past the last bucket."""
        return self.buckets * self.bucket_width


def pack_header(settings: IndexSettings) -> bytes:
    flags = settings.searchable * _SEARCHABLE + settings.is_lean * _LEAN
    flags += settings.cleaning.respects_spectrum * _RESPECTS_SPECTRUM
    steps = settings.cleaning.numbers()[:3]
    body = _HEADER.pack(MAGIC, settings.version, flags, *settings[:2], *steps, settings.recipe)
    return body + _WORD.pack(checksum(body))


def pack_more_settings(settings: IndexSettings) -> bytes:
    *steps, mz_power = settings.cleaning.numbers()[3:]
    body = _MORE_SETTINGS.pack(*steps, max(mz_power, 0))  # 0 for none, as format 2 has there
    return body + _WORD.pack(checksum(body)) if settings.version > 1 else b""


def unpack_header(head: bytes, path: str) -> IndexSettings:
    if head.startswith(PEPTIDE_MAGIC):
        raise BadIndexError(f"{path}: byte 0: this is a peptide index, which is for `identify`")
    if not head or not MAGIC.startswith(head[: len(MAGIC)]):
        maker = "digest" if head.startswith(b">") else "build"
        raise BadIndexError(f"{path}: byte 0: not an mmindex index; `mmindex {maker}` makes one")
    version = int.from_bytes(head[8:12], "little")
    if version > VERSION:
        raise BadIndexError(
            f"{path}: header: format version {version} is newer than version {VERSION}, "
            "which this mmindex reads; upgrade mmindex"
        )
    if len(head) < DATA_START:
        raise BadIndexError(f"{path}: byte {len(head):,}: the index is cut short in its header")
    _, _, flags, width, buckets, *steps, recipe = _HEADER.unpack_from(head)
    steps += _MORE_SETTINGS.unpack_from(head, MORE_SETTINGS_OFFSET) if version > 1 else ()
    try:
        chosen: dict[str, Any] = {k: None if step == -1 else step for k, step in zip(STEPS, steps)}
        chosen["mz_power"] = chosen.get("mz_power") or None
        shape = {"bucket_width": width, "buckets": buckets, "lean": bool(flags & _LEAN)}
        options = IndexOptions(**shape, **chosen, reconstruct_only=not flags & _SEARCHABLE)
        settings = IndexSettings.of(options, recipe)
        cleaning = settings.cleaning._replace(respects_spectrum=bool(flags & _RESPECTS_SPECTRUM))
        settings = settings._replace(cleaning=cleaning, version=version)
        is_sound = head.startswith(pack_more_settings(settings), MORE_SETTINGS_OFFSET)
        if is_sound and version and pack_header(settings) == head[:HEADER_BYTES]:
            return settings
    except UsageError:
        pass
    raise BadIndexError(f"{path}: header: the checksum is wrong: the index is damaged")


class Commit(NamedTuple):
    """One state of the index. Generation g is written to slot g % 2."""

    generation: int
    table_offset: int
    segments: int  # the rows of that table, a link included
    table_checksum: int

    @property
    def end(self) -> int:
        """Whatever follows the table of segments is not part of this state."""
        return self.table_offset + self.segments * SEGMENT.itemsize


def _stamp(generation: int) -> int:
    return checksum(_WORD.pack(generation % (1 << 64)))


def pack_slot(commit: Commit) -> bytes:
    stamp = _stamp(commit.generation)
    body = _SLOT.pack(stamp, *commit)
    return body + _WORD.pack(checksum(body)) + _WORD.pack(stamp)


def unpack_slot(slot: bytes) -> Commit | None:
    commit = Commit(*_SLOT.unpack_from(slot)[1:])
    return commit if pack_slot(commit) == slot else None


def commit_in_torn(slot: bytes, other: Commit) -> Commit | None:
    """The commit after `other`, if all of it but a stamp reached a torn slot."""
    commit = Commit(*_SLOT.unpack_from(slot)[1:])
    is_whole = commit.generation == other.generation + 1 and pack_slot(commit)[8:56] == slot[8:56]
    return commit if is_whole else None


def empty_commit(generation: int) -> Commit:
    return Commit(generation, DATA_START, 0, checksum(b""))


def is_torn(slot: bytes, other: Commit) -> bool:
    """Whether an invalid slot is a write that was cut off, and not damage.

    A slot starts and ends with a stamp of its generation. A torn one has stamps that differ, made
    of the bytes of the generation before the other slot's and of the one after.
    """
    old, new = (_WORD.pack(_stamp(other.generation + step)) for step in (-1, 1))
    stamps = slot[:8] + slot[-8:]
    return slot[:8] != slot[-8:] and all(
        b in pair for b, pair in zip(stamps, zip(old * 2, new * 2))
    )
