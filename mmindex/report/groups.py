"""What each group of files has of a query or a compound, as the data of a page's bars."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Tally(NamedTuple):
    """One group's hits, spectra or area, the files that have any, and their best score."""

    group: str | None
    amount: float
    files: int
    best: float | None = None


def _shown_names(names: list[str | None], by: str) -> list[str]:
    """Files lose the folder that they all share. Any other value stays whole."""
    paths = [name for name in names if name] if by == "source" else []
    slashed = [path.replace("\\", "/") for path in paths]
    shared = os.path.commonprefix(slashed)  # noqa: RUF071
    start = shared.rfind("/") + 1
    return [name[start:] if name else "no value" for name in names]


class GroupBars:
    """`files` has the size of every group that is known beforehand, which shows even if empty.

    `unit` is that of an amount, in the singular and the plural.
    """

    def __init__(self, by: str, files: Mapping[str | None, int], unit: tuple[str, str]) -> None:
        self._by, self._files, self._unit = by, files, unit
        self._numbers = {name: at for at, name in enumerate(files)}
        self._tallies: list[list[tuple[Any, ...]]] = []

    def add(self, tallies: Iterable[Tally]) -> int:
        """The number by which rows refer to these, as their `tally`."""
        numbers = self._numbers
        self._tallies.append(
            [(numbers.setdefault(group, len(numbers)), *rest) for group, *rest in tallies]
        )
        return len(self._tallies) - 1

    def data(self) -> dict[str, Any]:
        names = list(self._numbers)
        return {
            "by": self._by,
            "unit": self._unit,
            "names": names,
            "shown": _shown_names(names, self._by),
            "files": [self._files.get(name) for name in names],
            "tallies": self._tallies,
        }
