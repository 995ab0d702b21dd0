"""Running `identify` or `denovo` over groups of spectra."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from mmindex.formats.all_inputs import Progress
from mmindex.notes import Notes
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool

Row = TypeVar("Row")
Job = tuple[list[Spectrum], int]  # some spectra, and the number of the first
Done = tuple[list[Row], Notes]
Work = Callable[[Job], Done[Row]]
Prepare = Callable[[Any, Any], Work[Row]]  # from the proteins, if any, and the settings


def gather(
    groups: Iterable[list[Spectrum]],
    run: Callable[[Iterator[Job]], Iterable[Done[Row]]],
    notes: Notes,
    spool: Spool | None,
    progress: Progress | None,
) -> tuple[list[Row], int]:
    """Every job's rows in order, and the number of spectra."""
    starts, rows = [0], list[Row]()

    def jobs() -> Iterator[Job]:
        for group in groups:
            if spool:
                spool.add(group)
            starts.append(starts[-1] + len(group))
            yield group, starts[-2]

    for number, (found, own_notes) in enumerate(run(jobs())):
        rows += found
        notes.update(own_notes)
        if progress:
            progress(starts[number + 1] - starts[number])
    return rows, starts[-1]
