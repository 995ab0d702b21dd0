"""The library entries that `--compound` means."""

import difflib
from collections.abc import Iterable, Sequence

import numpy as np

from mmindex.annotation import compound_identity, evidence
from mmindex.annotation.checks.precursors import are_contradicted
from mmindex.annotation.compound_identity import Entry
from mmindex.errors import UsageError, excerpt
from mmindex.index.columns import records_of
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.engine import Search
from mmindex.search.snapshot import Snapshot

_SIDS_AT_ONCE = 1 << 16
_NEAREST = 5
_CONTRADICTED = (
    "--compound: the library has {} of it whose precursor contradicts the formula and adduct; a "
    "match to no other has a confidence of 0, and verify --chemistry lists the entries"
)


def _entries_of(library: Snapshot, entries: list[Entry]) -> tuple[Array, Array]:
    """The library's SIDs and their places in `entries`, to which its own are added."""
    index, sids = library.index, np.arange(library.index.next_sid)
    sids, places = sids[~index.removed.holds(sids)], [np.empty(0, int)]
    for start in range(0, len(sids), _SIDS_AT_ONCE):
        some = sids[start : start + _SIDS_AT_ONCE]
        records = records_of(index, library.stored, some, compound_identity.FIELDS)
        own, numbers = compound_identity.distinct_entries(records)
        places.append(numbers + len(entries))
        entries += own
    return sids, np.concatenate(places)


def _fitting(text: str, entries: Sequence[Entry]) -> list[int]:
    name, key, formula = compound_identity.as_name_key_and_formula(text)
    return [
        at
        for at, entry in enumerate(entries)
        if (name and entry.name == name)
        or (key and entry.key == key)
        or (entry.formula and entry.formula.upper() == formula)
    ]


def _unknown(text: str, names: Iterable[str | None]) -> UsageError:
    name, known = text.strip().casefold(), sorted({*filter(None, names)})
    longer = sorted((one for one in known if name and name in one), key=len)
    alike = difflib.get_close_matches(name, known, _NEAREST, 0.7)
    nearest = list(dict.fromkeys([*alike[:1], *longer, *alike]))[:_NEAREST]
    why = f"--compound: no library entry has the name, InChIKey or formula {excerpt(text)}"
    if nearest:
        why += f"; the nearest names are {', '.join(map(excerpt, nearest))}"
    return UsageError(why, option="compound")


class Wanted:
    """Every entry of the compounds asked for, also those that call them by another name.

    Attributes:
        compounds: for each library, a number for each SID's compound, or -1 if it is not wanted.
    """

    def __init__(self, texts: Sequence[str], libraries: Sequence[Snapshot]) -> None:
        entries: list[Entry] = []
        listed = {library: _entries_of(library, entries) for library in libraries}
        leaders = np.array(compound_identity.same_compounds(entries), int)
        is_wanted = np.zeros(len(entries), bool)
        for text in texts:
            if not (fitting := _fitting(text, entries)):
                raise _unknown(text, (entry.name for entry in entries))
            is_wanted |= np.isin(leaders, leaders[fitting])
        self.compounds: dict[Snapshot, Array] = {}
        for library, (sids, places) in listed.items():
            self.compounds[library] = np.full(library.index.next_sid, -1)
            self.compounds[library][sids] = np.where(is_wanted, leaders, -1)[places]
        # A filtered search has a snapshot of its own, with the same SIDs.
        self._by_location = {one.location: own for one, own in self.compounds.items()}

    def sids(self, library: Snapshot) -> Array:
        return np.flatnonzero(self.compounds[library] >= 0)

    def note_contradicted(self, notes: Notes) -> None:
        """The entries of other compounds do not concern this job, so their note is replaced."""
        notes.counts.pop(evidence.CONTRADICTED, None)
        for library in self.compounds:
            fields = (*compound_identity.FIELDS, "adduct")
            records = records_of(library.index, library.stored, self.sids(library), fields)
            notes.count(_CONTRADICTED, int(are_contradicted(records).sum()))

    def of(self, answers: Array, searches: Sequence[Search]) -> Array:
        """The number of each answer's compound, or -1 if that is not wanted."""
        numbers = np.full(len(answers), -1)
        for search in np.unique(answers["search"]).tolist():
            is_own = answers["search"] == search
            compounds = self._by_location[searches[search].snapshot.location]
            numbers[is_own] = compounds[answers["hit"]["sid"][is_own]]
        return numbers
