"""The queries, run by run. Each file that an index was built from is a run of its own."""

from collections.abc import Iterable, Iterator

from mmindex.spectra.batch import Batch, join
from mmindex.spectra.rows import POLARITIES

_RUN_SPECTRA = 1 << 16  # a longer file has its mass offset measured for each such part
_RUN_PEAKS = 1 << 24


def runs_of(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The queries of one file at a time."""
    held: list[Batch] = []
    spectra = peaks = 0
    for batch in batches:
        if held and (
            batch.origin != held[0].origin or spectra >= _RUN_SPECTRA or peaks >= _RUN_PEAKS
        ):
            yield join(held)
            held, spectra, peaks = [], 0, 0
        held.append(batch)
        spectra, peaks = spectra + len(batch), peaks + len(batch.mz)
    if held:
        yield join(held)


def with_polarity(queries: Batch, polarity: str | None) -> Batch:
    """Those whose polarity is unknown get this one."""
    if not polarity:
        return queries
    own = queries.with_own_rows()
    own.rows["polarity"][own.rows["polarity"] == 0] = POLARITIES[polarity]
    return own
