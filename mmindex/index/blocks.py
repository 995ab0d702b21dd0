"""Cutting spectra into blocks, and building all that one block needs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmindex.buffers import allocate
from mmindex.index import layout, search_tables, stored
from mmindex.index.mapped import Run
from mmindex.native import Array, check, lib, pointer
from mmindex.spectra.batch import AnyBatch, join, join_arrays, join_offsets

BLOCK_PEAKS = 1 << 22  # above limits.MAX_PEAKS, so that any spectrum fits
BLOCK_TEXT = 1 << 25


class Block(NamedTuple):
    runs: list[Run]
    spectra: int
    peaks: int
    bucket_offsets: Array
    postings: Array
    sections: list[tuple[str, Array, int]]  # name, content, checksum


def cut_blocks(batches: Iterable[AnyBatch]) -> Iterator[list[AnyBatch]]:
    """Fill each block in turn, so that blocks do not depend on how the input was batched."""
    parts: list[AnyBatch] = []
    spectra = peaks = text = 0
    for batch in batches:
        while len(batch):
            fitting = batch.fitting(BLOCK_PEAKS - peaks, BLOCK_TEXT - text)
            count = min(max(fitting, not parts), layout.BLOCK_SPECTRA - spectra)
            if count:
                parts.append(batch if count == len(batch) else batch.slice(0, count))
                spectra, peaks = spectra + count, peaks + int(batch.offsets[count])
                text += parts[-1].text_bytes
            if count < len(batch) or spectra == layout.BLOCK_SPECTRA:
                yield parts
                parts, spectra, peaks, text = [], 0, 0, 0
            batch = batch.slice(count, len(batch))
    if parts:
        yield parts


def build_block(settings: layout.IndexSettings, threads: int, parts: list[AnyBatch]) -> Block:
    """Other threads help if they are idle, as they are when a build has only one block."""
    offsets = join_offsets([part.offsets for part in parts])
    words = join_arrays([part.words() for part in parts])
    spectra = len(offsets) - 1
    bucket_offsets, postings = (
        np.empty(settings.buckets + 1, np.uint32),
        allocate(words.nbytes).view(np.uint32),
    )
    shape = settings.bucket_width, settings.buckets
    table = pointer(bucket_offsets), pointer(postings)
    check(lib.mm_bucket_block(pointer(offsets), spectra, pointer(words), *shape, *table))
    del words

    sections = {}
    if settings.searchable:
        batch = join([part.expanded() for part in parts])
        sections = stored.sections(batch) | search_tables.sections(
            batch, settings.cleaning, threads
        )
    return Block(
        [Run(part.origin, len(part)) for part in parts],
        spectra,
        len(postings),
        bucket_offsets,
        postings,
        [(name, data, layout.checksum(data)) for name, data in sections.items()],
    )
