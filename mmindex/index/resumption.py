"""Finding where a stopped build had got to, by the sources that it committed."""

from collections import deque
from collections.abc import Iterable, Iterator

from mmindex.errors import InputError
from mmindex.index.mapped import Run
from mmindex.spectra.batch import AnyBatch, Origin


class Resumption:
    """Passes over what a stopped build had finished: whole files, then the start of one."""

    def __init__(self, done: Iterable[Run], index: str) -> None:
        self._runs = deque(done)
        self._has_met_first = False
        self._index = index

    @property
    def is_pending(self) -> bool:
        return bool(self._runs)

    def wants(self, origin: Origin) -> bool:
        """Whether the next file must be read."""
        runs = self._runs
        if len(runs) > 1 and self._has_met_first and origin == runs[1].origin:
            runs.popleft()
        self._has_met_first |= len(runs) > 1 and origin == runs[0].origin
        return len(runs) < 2 or origin != runs[0].origin or not origin.fingerprint

    def to_drop(self, run: Run) -> int:
        """How many of the next spectra are in the index already."""
        runs = self._runs
        if len(runs) > 1 and self._has_met_first:  # passed over, before an archive or an index
            runs.popleft()
        self._has_met_first = False
        if not runs:
            return 0
        if run.origin != runs[0].origin or not run.origin.fingerprint:
            raise self._mismatch()
        left = runs.popleft().spectra
        if left > run.spectra:
            runs.appendleft(Run(run.origin, left - run.spectra))
        return min(left, run.spectra)

    def rest_of(self, batches: Iterable[AnyBatch]) -> Iterator[AnyBatch]:
        for batch in batches:
            dropped = self.to_drop(Run(batch.origin, len(batch)))
            yield batch.slice(dropped, len(batch)) if dropped else batch

    def finish(self) -> None:
        if self._runs:
            raise self._mismatch()

    def _mismatch(self) -> InputError:
        return InputError(
            f"{self._index}: cannot resume: the inputs are not the same files as those of the "
            "stopped build; build without --resume to start again"
        )
