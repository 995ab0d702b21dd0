"""The many things that callers may give where spectra are wanted."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import Any, Protocol, TypeGuard, cast

from numpy.typing import NDArray

from mmindex import files
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.job_options import Scheduler as Scheduler
from mmindex.notes import warn
from mmindex.spectra.batch import AnyBatch, Batch, batches_of
from mmindex.spectra.spectrum import Spectrum, query_mz


class MatchmsSpectrum(Protocol):
    """A spectrum of matchms. That package is optional, so its class is not imported."""

    @property
    def peaks(self) -> Any: ...
    @property
    def metadata(self) -> Mapping[str, Any]: ...


# Rows of m/z and intensity, or those two columns.
Peaks = NDArray[Any] | Sequence[Sequence[float] | NDArray[Any]]
# A mapping is a spectrum of pyteomics or ms-entropy.
SpectrumLike = Spectrum | Peaks | Mapping[str, Any] | MatchmsSpectrum
# An `Input` is a file or a folder. Arrays and rows of peaks are among the iterables.
Inputs = Input | Spectrum | MatchmsSpectrum | Iterable[Input | SpectrumLike | Sequence[float]]


def as_spectrum(item: SpectrumLike) -> Spectrum:
    if isinstance(item, Spectrum):
        return item
    from mmindex.formats import objects

    return objects.as_spectrum(item)


def is_file(item: object) -> TypeGuard[Input]:
    return isinstance(item, str | os.PathLike | io.IOBase)


def _is_one_spectrum(inputs: Inputs) -> bool:
    if isinstance(inputs, Spectrum | Mapping) or hasattr(inputs, "peaks"):
        return True
    if is_file(inputs) or (isinstance(inputs, list | tuple) and all(map(is_file, inputs))):
        return False  # without the import below, which `query` would pay for
    from mmindex.formats.objects import is_peaks

    return is_peaks(inputs)


def items_of(inputs: Inputs) -> Iterable[Any]:
    """The files and spectra, whether one was given or several."""
    if is_file(inputs) or _is_one_spectrum(inputs):
        return [inputs]
    return cast(Iterable[Any], inputs)


def warn_of_second_library(queries: Inputs) -> None:
    """An index beside other queries may be meant as a library. The user hears that at once."""
    listed = queries if isinstance(queries, list | tuple) else ()
    indexes = [one for one in listed if isinstance(one, str | os.PathLike) and files.is_index(one)]
    if len(indexes) == len(listed):
        return
    for index in indexes:
        warn(
            f"{os.fspath(index)}: the spectra of this index are taken as queries, not as a second "
            "library; `annotate --library` takes more libraries"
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


def batch_of_query(spectrum: Spectrum, quantised_mz: NDArray[Any]) -> Batch:
    """A batch of one spectrum. Its reconstructed peaks come in the order of `quantised_mz`."""
    (batch,) = batches_of([spectrum])
    batch.query_mz = quantised_mz
    return batch


def batches(inputs: Inputs, reader: Reader) -> Iterator[AnyBatch]:
    """The spectra of all the inputs. One `Spectrum` is treated like a file of one peak list."""
    if isinstance(inputs, Spectrum):
        reader.is_single = True
        reader.spectra += 1
        yield batch_of_query(inputs, query_mz(inputs))
    else:
        yield from more_batches(items_of(inputs), reader)
    reader.finish()


def groups(inputs: Inputs, reader: Reader, size: int) -> Iterator[list[Spectrum]]:
    """The inputs' spectra, so many at a time."""
    spectra = (spectrum for batch in batches(inputs, reader) for spectrum in batch.expanded())
    return iter(lambda: list(islice(spectra, size)), [])
