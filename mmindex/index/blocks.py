"""Cutting spectra into blocks, and building all that one block needs."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mmindex.index import layout, precursor_order, search_tables, stored_block
from mmindex.index.mapped import Run
from mmindex.native import Array, check, lib, pointer
from mmindex.notes import Notes
from mmindex.parallel import run_all
from mmindex.spectra import peaks
from mmindex.spectra.batch import AnyBatch, join, join_arrays, join_offsets
from mmindex.spectra.cleaning import heights
from mmindex.system.buffers import allocate

BLOCK_PEAKS = 1 << 22  # above limits.MAX_PEAKS, so that any spectrum fits
BLOCK_TEXT = 1 << 25


class Block(NamedTuple):
    runs: list[Run]
    spectra: int
    peaks: int
    bucket_offsets: Array
    postings: Array
    sections: list[tuple[str, Array, int]]  # name, content, checksum
    cleaned: tuple[Array, Array] | None  # summaries and peaks, if the segment is to order them
    notes: Notes


def cut_blocks(batches: Iterable[AnyBatch], most: int) -> Iterator[list[AnyBatch]]:
    """Fill each block in turn, so that blocks do not depend on how the input was batched."""
    parts: list[AnyBatch] = []
    spectra = held = text = 0
    for batch in batches:
        while len(batch):
            fitting = batch.fitting(BLOCK_PEAKS - held, BLOCK_TEXT - text)
            count = min(max(fitting, not parts), most - spectra)
            if count:
                parts.append(batch if count == len(batch) else batch.slice(0, count))
                spectra, held = spectra + count, held + int(batch.offsets[count])
                text += parts[-1].text_bytes
            if count < len(batch) or spectra == most:
                yield parts
                parts = []
                spectra = 0
                held = 0
                text = 0
            batch = batch.slice(count, len(batch))
    if parts:
        yield parts


def build_block(settings: layout.IndexSettings, threads: int, parts: list[AnyBatch]) -> Block:
    """Other threads help if they are idle, as they are when a build has only one block."""
    sections, notes, to_order = dict[str, Array](), Notes(), None
    if settings.searchable:
        batch = join([part.expanded() for part in parts])
        steps: list[Callable[[], Any]] = [
            partial(search_tables.cleaned, batch, settings.cleaning, threads, notes),
            partial(stored_block.sections, batch, settings),
        ]
        is_shared = threads > 1 and len(batch.mz) > search_tables.THREAD_PEAKS
        (summaries, kept), sections = (
            run_all(lambda step: step(), steps) if is_shared else [step() for step in steps]
        )
        if settings.version >= precursor_order.FIRST_VERSION:
            to_order = summaries, kept
        else:
            sections |= search_tables.sections(batch.rows, summaries, kept, threads)
    if settings.is_lean and batch.cosine_terms is None:
        offsets = summaries["first_peak"].astype(np.int64)
        tall = heights(
            offsets, kept["mz"], kept["weight"], summaries["cosine_power"][:-1], settings.cleaning
        )
        words = peaks.quantise(offsets, kept["mz"].copy(), tall)
    else:
        offsets = join_offsets([part.offsets for part in parts])
        words = join_arrays([part.words() for part in parts])
    spectra = len(offsets) - 1
    bucket_offsets = np.empty(settings.buckets + 1, np.uint32)
    postings = allocate(words.nbytes).view(np.uint32)
    shape = settings.bucket_width, settings.buckets
    table = pointer(bucket_offsets), pointer(postings)
    check(lib.mm_bucket_block(pointer(offsets), spectra, pointer(words), *shape, *table))
    return Block(
        [Run(part.origin, len(part)) for part in parts],
        spectra,
        len(postings),
        bucket_offsets,
        postings,
        [(name, data, layout.checksum(data)) for name, data in sections.items()],
        to_order,
        notes,
    )
