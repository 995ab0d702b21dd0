"""The one rule for telling files apart, and for which file a name means.

A file is its content, which the fingerprint stands for. Its name is the path as it was given, so
two files may share one. A tag from the fingerprint then tells them apart: run.mgf#id=1a2b3c4d.

An index moves between systems, so a path is read as text, by rules that are the same on all.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mmindex.spectra.batch import Origin

ANY_TAG = "all"
_TAG_MARK = "#id="
_TAG = re.compile(rf"{_TAG_MARK}([0-9a-f]{{8,32}}|{ANY_TAG})$")
_SHORT_TAG, _LONG_TAG = 8, 32

_DRIVE = r"[A-Za-z]:(?=/)"
# Windows takes this before a path of any length: \\?\C:\runs, or \\?\UNC\host\share.
_LONG_PATH_MARK = r"(?i)^//\?/(UNC/)?"

_COMPRESSION = "gz bz2 xz zst zstd lz4 zip 7z tar tgz"
_OPEN_FORMATS = (
    "mzml mzmlb mzxml mzdata mz5 imzml mzpeak cdf netcdf mgf msp ms1 ms2 ms cms2 bms2 dta pkl "
    "json jsonl ndjson mzspeclib mzlb sptxt mxs txt csv tsv xml"
)
# Thermo, Waters and PerkinElmer; Agilent and Bruker; Sciex; Shimadzu; LECO, Varian and others.
_VENDORS = "raw d baf tdf tsf yep fid wiff wiff2 t2d lcd qgd gcd peg smp sms xms uimf mbi abf ibf"
_ENDING = "|".join([*f"{_COMPRESSION} {_OPEN_FORMATS} {_VENDORS}".split(), r"wiff\.scan"])
_ENDINGS = rf"(?i)(?<=.)(?:\.(?:{_ENDING}))+$"


def split_tag(name: str) -> tuple[str, str | None]:
    """The path in a name, and its tag if it has one."""
    found = _TAG.search(name)
    return (name[: found.start()], found[1]) if found else (name, None)


def with_tag(path: str, tag: str) -> str:
    return f"{path}{_TAG_MARK}{tag}"


def tagged_name(origin: Origin, digits: int = _SHORT_TAG) -> str:
    """A name that holds for this content only. Spectra that came from no file have no tag."""
    path = split_tag(origin.name or "")[0]
    return with_tag(path, origin.fingerprint[-digits:]) if origin.fingerprint else str(origin.name)


def has_tag(origin: Origin, tag: str) -> bool:
    return tag == ANY_TAG or (origin.fingerprint or "").endswith(tag)


def with_slashes(path: str) -> str:
    """A path of any system, with / between its parts."""
    path = path.replace("\\", "/")
    if path.startswith("//?/"):
        return re.sub(_LONG_PATH_MARK, lambda mark: "//" if mark[1] else "", path)
    return path


def has_drive(path: str) -> bool:
    return ":" in path and bool(re.match(_DRIVE, with_slashes(path)))


def plain_path(name: str) -> str:
    """A name without its tag, and in one spelling: ./a//b is a/b."""
    return posixpath.normpath(with_slashes(split_tag(name)[0]))


class PathKey(NamedTuple):
    """A path in the spelling by which it is compared. Windows ignores letter case."""

    path: str
    ignores_case: bool

    def _spelt_alike(self, plain: str) -> str:
        return plain.lower() if self.ignores_case else plain

    def is_at_or_below(self, plain: str) -> bool:
        return f"{self.path}/".startswith(self._spelt_alike(plain).rstrip("/") + "/")

    def ends_in(self, plain: str) -> bool:
        return self.path.endswith("/" + self._spelt_alike(plain))


def path_keys(names: Iterable[str]) -> dict[str, PathKey]:
    """Names with equal keys are one path. A drive or a backslash shows a path of Windows."""
    paths = {name: plain_path(name) for name in names}
    of_windows = {path.lower() for name, path in paths.items() if "\\" in name or has_drive(name)}
    return {
        name: PathKey(path.lower(), True) if path.lower() in of_windows else PathKey(path, False)
        for name, path in paths.items()
    }


def display_names(origins: Iterable[Origin]) -> dict[Origin, str | None]:
    """Each origin's name, with a tag if a file of other content has the same name."""
    names: dict[Origin, str | None] = {origin: origin.name for origin in origins}
    keys = path_keys(origin.name for origin in names if origin.name)
    namesakes = defaultdict[PathKey, list[Origin]](list)
    for origin in names:
        if origin.name and origin.fingerprint:
            names[origin] = split_tag(origin.name)[0]
            namesakes[keys[origin.name]].append(origin)
    for group in (group for group in namesakes.values() if len(group) > 1):
        contents = {str(origin.fingerprint) for origin in group}
        if len(contents) > 1:
            is_short_enough = len({one[-_SHORT_TAG:] for one in contents}) == len(contents)
            digits = _SHORT_TAG if is_short_enough else _LONG_TAG
            names |= {origin: tagged_name(origin, digits) for origin in group}
    return names


def path_parts(name: str) -> list[str]:
    """The folders and the file in a name, whichever system wrote it."""
    parts = with_slashes(split_tag(name.strip())[0]).split("/")
    return [part for part in parts if part not in ("", ".")] or [""]


def run_name(path: str) -> str:
    """A file's name without its folders, and without compression, format or vendor endings."""
    return re.sub(_ENDINGS, "", path_parts(path)[-1])


class Fit(NamedTuple):
    """How well a name that a user wrote fits a file. The greater is the better.

    Attributes:
        length: how many parts at the end of the two paths are the same.
        folders_agree: whether that is all of the shorter path.
        same_spelling: whether the file's own name has the same endings and letter case.
    """

    has_tag: bool
    length: int
    folders_agree: bool
    same_spelling: bool


def _run_path(name: str) -> tuple[str, ...]:
    *folders, last = path_parts(name.lower())
    return (*folders, re.sub(_ENDINGS, "", last))


def best_names(files: Iterable[str], names: Sequence[str]) -> dict[str, tuple[Fit, list[int]]]:
    """For each file that some of the names fit: the best fit, and the places of those that have it.

    Endings and letter case are ignored, since a table may name the runs before their conversion.
    A name goes to the files that share the longest end of its path. If its other folders differ
    from theirs, it must single out one path.
    """
    paths = {file: _run_path(file) for file in files}
    ending_in = defaultdict[tuple[str | None, tuple[str, ...]], list[str]](list)
    for file, path in paths.items():
        for tag in {None, split_tag(file)[1]}:
            for start in range(len(path)):
                ending_in[tag, path[start:]].append(file)
    best: dict[str, tuple[Fit, list[int]]] = {}
    for place, name in enumerate(names):
        path, tag = _run_path(name), split_tag(name)[1]
        ends = (path[start:] for start in range(len(path)))
        shared = next((end for end in ends if (tag, end) in ending_in), None)
        if shared is None or not path[-1]:
            continue
        fitting = ending_in[tag, shared]
        if shared != path and any(paths[file] != paths[fitting[0]] for file in fitting):
            continue
        for file in fitting:
            same_spelling = path_parts(file)[-1] == path_parts(name)[-1]
            fit = Fit(bool(tag), len(shared), shared in (path, paths[file]), same_spelling)
            if file not in best or fit > best[file][0]:
                best[file] = fit, [place]
            elif fit == best[file][0]:
                best[file][1].append(place)
    return best
