"""The reference program's whole job: index a raw file, let go of it, and answer a query file."""

import time
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple, TextIO

import numpy as np

from mmindex.api.options import RunOptions
from mmindex.formats.all_inputs import Reader
from mmindex.formats.current_file import ReadSettings
from mmindex.formats.readers import mxs, reference_quirks
from mmindex.formats.sources.source import Input, open_source
from mmindex.index.layout import IndexSettings
from mmindex.index.options import IndexOptions
from mmindex.index.temporary import temporary_index
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.query.output import ResultWriter, pieces
from mmindex.query.reconstruct import BucketTable, Query
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.spectrum import Spectrum, query_mz


class Timings(NamedTuple):
    """`found` counts candidates, or queries if the run was as published. Times are in seconds."""

    found: int
    building: float
    reconstruction: float


def _raw_batches(raw: Input, as_published: bool, demo: bool, reader: Reader) -> Iterator[AnyBatch]:
    if not as_published and not demo:
        yield from reader.batches([raw])
        return
    with open_source(raw) as source, mxs.database(source) as file:
        if as_published:
            yield from reference_quirks.read_as_published(file, demo, reader.options.threads)
        else:
            yield from reference_quirks.read_demo(file)


def bucket_contents(table: BucketTable) -> dict[int, list[tuple[int, int]]]:
    """The (SID, intensity) pairs of each bucket that has any. For small indexes."""
    settings = table.index.settings
    everything = Query(
        table, np.arange(0, settings.mz_limit, settings.bucket_width, dtype=np.uint32)
    )
    buckets: dict[int, list[tuple[int, int]]] = {}
    for sid, mz, intensity in everything.candidates():
        for step, height in zip(mz.tolist(), intensity.tolist()):
            buckets.setdefault(step // settings.bucket_width, []).append((sid, height))
    return dict(sorted(buckets.items()))


def _show(table: BucketTable, queries: Sequence[Spectrum], log: TextIO) -> None:
    for number, spectrum in enumerate(queries):
        mz = query_mz(spectrum)
        heights = spectrum.intensity[np.argsort(np.argsort(mz, kind="stable"))]
        pairs = " ".join(f"{step}:{height:g}" for step, height in zip(mz, heights))
        print(f"Query {number}: {pairs}", file=log)
    for bucket, postings in bucket_contents(table).items():
        print(f"Bucket {bucket}:", *(f"{sid}:{height}" for sid, height in postings), file=log)


@takes(RunOptions)
def run(raw: Input, query: Input, out: BinaryIO, options: RunOptions) -> Timings:
    """Write to `out` what `mmindex run` prints."""
    threads, notes = thread_count(options.threads), Notes()
    as_published, demo = options.as_published, options.demo
    reader = Reader(ReadSettings(mz_units=options.mz_units, is_query=True), notes)
    queries = [spectrum for batch in reader.batches([query]) for spectrum in batch.expanded()]
    settings = IndexSettings.of(IndexOptions(reconstruct_only=True))
    if as_published:
        width, buckets = reference_quirks.BUCKET_WIDTH, reference_quirks.BUCKETS
        settings = settings._replace(bucket_width=width, buckets=buckets)

    start = time.perf_counter()
    batches = _raw_batches(
        raw, as_published, bool(demo), Reader(ReadSettings(threads=threads), notes)
    )
    with temporary_index(batches, settings, threads) as index:
        table = BucketTable(index)
    building = time.perf_counter() - start

    if demo:
        _show(table, queries, demo)
    result = ResultWriter(out, "json")
    result.single = reader.is_single
    result.write(pieces(table, queries, "json", 1, threads))
    result.finish()
    notes.warn()
    return Timings(result.queries if as_published else result.candidates, building, result.seconds)
