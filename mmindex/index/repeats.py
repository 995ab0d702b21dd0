"""Telling an input that the index has already."""

from collections.abc import Callable, Iterable

from mmindex.errors import InputError
from mmindex.index.mapped import Run
from mmindex.spectra.batch import Origin


class Repeats:
    """Tells files whose content has been seen before, and passes a message to `report`."""

    def __init__(self, known: Iterable[Run], report: Callable[[str], None] | None) -> None:
        self._seen = {run.origin.fingerprint: (run.origin.name, True) for run in known}
        self._report = report

    @staticmethod
    def refuse(message: str) -> None:
        raise InputError(message)

    def admit(self, origin: Origin) -> None:
        if origin.fingerprint and self._report and origin.fingerprint in self._seen:
            name, is_indexed = self._seen[origin.fingerprint]
            what = "already in the index" if is_indexed else "given twice"
            alias = "" if name == origin.name else f" (as {name})"
            self._report(f"{origin.name}: this file is {what}{alias}; --allow-repeats accepts that")
        self._seen.setdefault(origin.fingerprint, (origin.name, False))
