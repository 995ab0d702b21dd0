"""Universal Spectrum Identifiers, as version 1.0 of the standard writes them.

mzspec:MSV000083306:[liver]rep1:scan:412
       collection   folder run  locator
"""

import re
from collections import defaultdict
from collections.abc import Iterable

from mmindex.spectra.file_identity import has_drive, path_parts, run_name, split_tag
from mmindex.spectra.identity import Place

_COLLECTION = re.compile(
    r"(?<![A-Za-z0-9])(?:R?MSV\d{9}|R?PXD\d{6}|PXL\d{6}|MTBLS\d+|ST\d{6})(?!\d)"
).search
_UNPUBLISHED = "USI000000"  # the standard's placeholder for a collection


def _collection(path: str) -> str:
    found = _COLLECTION(path)
    return found[0] if found else _UNPUBLISHED


def _folders(path: str) -> list[str]:
    """Where two files were given by the same path, their tags must stand for their folders."""
    tag, folders = split_tag(path)[1], path_parts(path)[:-1]
    if has_drive(path):
        folders[0] = folders[0][0].upper()  # many readers cut a USI at every colon
    return [*folders, *([f"id={tag}"] if tag else [])]


def run_prefixes(paths: Iterable[str]) -> dict[str, str]:
    """What starts the USIs of each file. Runs of one name get the folders that tell them apart."""
    namesakes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for path in set(paths):
        namesakes[_collection(path), run_name(path)].append(path)
    prefixes = {}
    for (collection, run), own in namesakes.items():
        folders = {path: _folders(path) for path in own}
        distinct, depth = len({tuple(one) for one in folders.values()}), 0
        while len({tuple(one[::-1][:depth]) for one in folders.values()}) < distinct:
            depth += 1
        for path, names in folders.items():
            last = "/".join(names[-depth:]) if depth else ""
            prefixes[path] = f"mzspec:{collection}:" + (f"[{last}]{run}" if last else run)
    return prefixes


def usi_of(prefix: str, place: Place, is_from_file: bool) -> str | None:
    """A place among spectra that were not read from a file leads nowhere."""
    locator = place.locator
    return f"{prefix}:{locator}" if is_from_file or not locator.startswith("index:") else None


def names_a_file(source: str) -> bool:
    """Whether a source has a file's ending, as "<stdin>" and "/dev/fd/3" have not.

    The disk is not asked. The name may be an upload's, whose sender must learn nothing of the
    server's files, and a result must not depend on the working folder.
    """
    return "." in path_parts(source)[-1].strip(".")
