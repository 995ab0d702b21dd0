"""Which of an index's sources a user means by a file, a folder or a name."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from mmindex.errors import UsageError, plural
from mmindex.index.mapped import MappedIndex
from mmindex.notes import Notes
from mmindex.spectra.batch import Origin
from mmindex.spectra.file_identity import (
    ANY_TAG,
    best_names,
    has_tag,
    path_keys,
    path_parts,
    plain_path,
    split_tag,
    tagged_name,
    with_slashes,
    with_tag,
)

_MOST_LISTED = 10
_ARCHIVE_MEMBER = re.compile(r"(?<=\.zip)/.*", re.IGNORECASE | re.DOTALL)


def _on_this_system(path: str) -> str:
    return os.path.normcase(os.path.abspath(path))


class SourceChoice:
    """Finds sources, and raises UsageError rather than guess.

    Spectra from a pipe or from Python have no fingerprint, so only their name can tell them.
    """

    def __init__(self, index: MappedIndex, notes: Notes) -> None:
        self._index, self._notes = index, notes
        origins = [run.origin for run in index.sources_as_stored()]
        keys = path_keys(origin.name for origin in origins if origin.name)
        self._paths = {origin: keys[origin.name] for origin in origins if origin.name}
        self._with_content = defaultdict[str, list[Origin]](list)
        for origin in self._paths:
            if origin.fingerprint:
                self._with_content[origin.fingerprint].append(origin)
        self._folders: list[str] = []

    @property
    def fingerprints(self) -> Collection[str]:
        return self._with_content.keys()

    def by_content(self, name: str, files: Iterable[Origin]) -> set[Origin]:
        """The sources that are these files, which are what the disk has under this name."""
        found = {origin for file in files for origin in self._copies_of(file)}
        found |= {origin for origin in self._at_or_below(name) if not origin.fingerprint}
        if not found:
            raise self._none_from(name, "its content differs from that of")
        if os.path.isdir(name):
            self._folders.append(name)
        return found

    def by_name(self, name: str) -> set[Origin]:
        """The sources stored under a name or below it, or the one whose path ends in it."""
        path, tag = plain_path(name), split_tag(name)[1]
        found = self._at_or_below(name)
        if tag == ANY_TAG and found:
            return found
        longer = {one for one, own in self._paths.items() if own.ends_in(path)}
        if tag:
            found = {one for one in found if has_tag(one, tag) or one.name == name}
            longer = set() if found else {one for one in longer if has_tag(one, tag)}
        elif found and not any(one.fingerprint for one in found):
            longer = set()  # these have no tag, so there is no other way to name them
        if not found and not longer:
            raise self._none_from(name, "the index has")
        fitting = found | longer
        files = {(self._paths[one], one.fingerprint) for one in fitting if one.fingerprint}
        has_namesakes = len(files) > len({own for own, _ in files})
        if has_namesakes or (longer and len({self._paths[one] for one in fitting}) > 1):
            raise self._ambiguous(name, fitting)
        return fitting

    def note_passed_over(self, chosen: set[Origin]) -> None:
        """Name the sources that were stored below a chosen folder, but are not in it now."""
        for folder in self._folders:
            if left := self._at_or_below(folder) - chosen:
                self._notes.remark(
                    f"{folder} does not now hold {plural(len(left), 'source')} of that folder "
                    f"name, which the index keeps: {self._listed(left)}; "
                    f"{with_tag(plain_path(folder), ANY_TAG)} names them all"
                )

    def _at_or_below(self, name: str) -> set[Origin]:
        path = plain_path(name)
        return {one for one, own in self._paths.items() if own.is_at_or_below(path)}

    def _copies_of(self, file: Origin) -> list[Origin]:
        """Of the sources with a file's content, those with the path that is most like its own."""
        name, copies = str(file.name), defaultdict[str, list[Origin]](list)
        for origin in self._with_content.get(str(file.fingerprint), ()):
            # The members of an archive all have its fingerprint.
            stored = _ARCHIVE_MEMBER.sub("", plain_path(str(origin.name)))
            copies[_on_this_system(stored)].append(origin)
        every = [origin for origins in copies.values() for origin in origins]
        path = _on_this_system(with_slashes(name))
        if len(copies) < 2:
            return every
        if own := [at for at in copies if (at + os.sep).startswith(path + os.sep)]:
            return [origin for at in own for origin in copies[at]]
        places = list(copies)
        _, best = best_names([path], places).get(path, (None, []))
        if len(best) != 1:
            raise self._ambiguous(name, every)
        return copies[places[best[0]]]

    def _listed(self, origins: Iterable[Origin]) -> str:
        shown = (self._index.shown(origin) for origin in origins)
        names = sorted(
            {str(one.name) if split_tag(str(one.name))[1] else tagged_name(one) for one in shown}
        )
        rest = len(names) - _MOST_LISTED
        return ", ".join(names[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")

    def _ambiguous(self, name: str, origins: Iterable[Origin]) -> UsageError:
        return UsageError(
            f"{self._index.path}: {name} could be several sources, so nothing was removed; "
            f"name one of {self._listed(origins)}"
        )

    def _none_from(self, name: str, relation: str) -> UsageError:
        start = f"{self._index.path}: no spectrum is from {name}"
        last = path_parts(name)[-1].lower()
        stored = self._at_or_below(name)
        alike = stored or {
            one for one, own in self._paths.items() if path_parts(own.path)[-1].lower() == last
        }
        if not alike:
            return UsageError(f"{start}; `info` lists the sources")
        advice = "give that name to remove it"
        if len(alike) > 1:
            advice = "give one of those names to remove it"
        if len(stored) > 1:
            advice += f", or {with_tag(plain_path(name), ANY_TAG)} for all"
        return UsageError(f"{start}; {relation} {self._listed(alike)}; {advice}")
