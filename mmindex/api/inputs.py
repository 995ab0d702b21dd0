"""The many things that callers may give where spectra are wanted."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import Any

from mmindex import files
from mmindex.formats.all_inputs import Reader
from mmindex.notes import warn
from mmindex.spectra.batch import AnyBatch, batches_of
from mmindex.spectra.spectrum import Spectrum

SpectrumLike = Any  # a Spectrum, an array of peaks, or a spectrum of another package
Inputs = Any  # a file, a folder or a spectrum, or any iterable of them
Scheduler = Any  # the address of a Dask scheduler, or a dask.distributed.Client


def as_spectrum(item: SpectrumLike) -> Spectrum:
    if isinstance(item, Spectrum):
        return item
    from mmindex.formats import objects

    return objects.as_spectrum(item)


def is_file(item: object) -> bool:
    return isinstance(item, str | os.PathLike | io.IOBase)


def items_of(inputs: Inputs) -> Iterable[Any]:
    if is_file(inputs) or isinstance(inputs, Spectrum | Mapping) or hasattr(inputs, "peaks"):
        return [inputs]
    if isinstance(inputs, list | tuple) and all(map(is_file, inputs)):
        return inputs
    from mmindex.formats.objects import is_peaks

    return [inputs] if is_peaks(inputs) else inputs


def warn_of_second_library(queries: Inputs) -> None:
    """An index beside other queries may be meant as a library. The user hears that at once."""
    listed = queries if isinstance(queries, list | tuple) else ()
    indexes = [one for one in listed if isinstance(one, str | os.PathLike) and files.is_index(one)]
    for index in indexes if len(indexes) < len(listed) else ():
        warn(
            f"{os.fspath(index)}: the spectra of this index are taken as queries, not as a second "
            "library; `mmindex build` merges libraries"
        )


def more_batches(items: Iterable[Any], reader: Reader) -> Iterator[AnyBatch]:
    listed: Any = list if isinstance(items, Sequence) else iter  # a list may be read ahead
    for are_files, group in groupby(items, is_file):
        if are_files:
            yield from reader.more_batches(listed(group))
            continue
        for batch in batches_of(map(as_spectrum, group)):
            reader.spectra += len(batch)
            yield batch


def batches(inputs: Inputs, reader: Reader) -> Iterator[AnyBatch]:
    yield from more_batches(items_of(inputs), reader)
    reader.finish()


def groups(inputs: Inputs, reader: Reader, size: int) -> Iterator[list[Spectrum]]:
    """The inputs' spectra, so many at a time."""
    spectra = (spectrum for batch in batches(inputs, reader) for spectrum in batch.expanded())
    return iter(lambda: list(islice(spectra, size)), [])
