"""Measuring files from strangers before they are searched. Each count stops above its limit."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from mmindex.errors import InputError
from mmindex.formats.all_inputs import Reader
from mmindex.formats.options import ReadOptions
from mmindex.formats.sources.archives import members
from mmindex.formats.sources.source import Source, open_as_stored
from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.samples.feature_table import read_features


def _chunk_sizes(source: Source) -> Iterator[int]:
    with contextlib.suppress(InputError):  # the reader will come to the same place, and report it
        while chunk := source.read():
            yield len(chunk)


def unpacked_sizes(file: IO[bytes]) -> Iterator[int]:
    """The sizes of the file's pieces as they are unpacked. Sizes that it states are not trusted."""
    with contextlib.suppress(InputError):
        file.seek(0)
        with open_as_stored(file) as source:
            is_zip = source.is_zip
            yield from _chunk_sizes(source)
        if is_zip:
            file.seek(0)
            with open_as_stored(file) as source:
                for member in members(source):
                    yield from _chunk_sizes(member)


class BatchSize(NamedTuple):
    spectra: int
    peaks: int


def batch_sizes(files: Iterable[IO[bytes]], options: ReadOptions) -> Iterator[BatchSize]:
    """What a search would read from these files, batch by batch."""
    for batch in Reader(options, Notes(), is_query=True).batches(iter(files)):
        check_stop()
        yield BatchSize(len(batch), int(batch.offsets[-1] - batch.offsets[0]))


def starts_with_spectra(file: IO[bytes], options: ReadOptions) -> bool:
    file.seek(0)
    with contextlib.suppress(InputError):
        return any(batch.spectra for batch in batch_sizes([file], options))
    return False


def samples_of_feature_table(file: IO[bytes]) -> int:
    """How many samples it has areas for. Raises InputError if it is no feature table."""
    file.seek(0)
    return len(read_features(file, Notes()).areas)
