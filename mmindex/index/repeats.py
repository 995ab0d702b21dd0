"""Telling an input that the index has already."""

from collections.abc import Callable

from mmindex.errors import InputError
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex
from mmindex.spectra.batch import Origin


class Repeats:
    """Tells files whose content has been seen before, and passes a message to `report`."""

    def __init__(self, index: MappedIndex | None, report: Callable[[str], None] | None) -> None:
        self._index, self._report = index, report
        self._seen: dict[str | None, tuple[str | None, bool]] = {}
        self._tags: set[int] = set()

    @staticmethod
    def refuse(message: str) -> None:
        raise InputError(message)

    def admit(self, origin: Origin) -> None:
        if not origin.fingerprint or not self._report:
            return
        for tag in {layout.ANY_SOURCES, layout.source_tag(origin.fingerprint)} - self._tags:
            self._tags.add(tag)
            known = self._index.sources_tagged(tag) if self._index else ()
            self._seen |= {run.origin.fingerprint: (run.origin.name, True) for run in known}
        if origin.fingerprint in self._seen:
            name, is_indexed = self._seen[origin.fingerprint]
            what = "already in the index" if is_indexed else "given twice"
            alias = "" if name == origin.name else f" (as {name})"
            self._report(f"{origin.name}: this file is {what}{alias}; --allow-repeats accepts that")
        self._seen.setdefault(origin.fingerprint, (origin.name, False))
