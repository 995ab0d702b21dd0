"""From hits to compounds: each query's hits, grouped by the compound that they are of."""

from typing import NamedTuple

import numpy as np

from mmindex.annotation import compound_identity
from mmindex.annotation.libraries import Matches
from mmindex.index.columns import some_records, stored_field
from mmindex.native import Array


def numbered(values: list[str], known: dict[str, int]) -> Array:
    """A number for each value. `known` has those given so far, and gets the new ones."""
    return np.array([known.setdefault(value, len(known)) for value in values], int)


def _compound_codes(matches: Matches, blocks: list[str | None]) -> Array:
    """A number for each hit's compound, which holds within its query.

    Only a query's own hits are compared, so its answer does not depend on the other queries.
    """
    codes = numbered([block or "" for block in blocks], {"": 0})[matches.entries]
    lacking = np.unique(matches.owners[codes == 0])
    needed = np.unique(matches.entries[np.isin(matches.owners, lacking)])
    entries, numbers = compound_identity.distinct_entries(some_records(matches.records, needed))
    ends = (matches.owners.searchsorted(lacking, side).tolist() for side in ("left", "right"))
    for start, stop in zip(*ends):
        own = numbers[needed.searchsorted(matches.entries[start:stop])]
        distinct, firsts, back = np.unique(own, return_index=True, return_inverse=True)
        best_first, leaders = np.argsort(firsts), np.empty(len(distinct), int)
        said = [entries[at] for at in distinct[best_first].tolist()]
        leaders[best_first] = compound_identity.same_compounds(said)
        codes[start:stop] = leaders[back]
    return codes


class Compounds(NamedTuple):
    """Each query's candidate compounds, by query.

    Attributes:
        matches: their hits, candidate by candidate and best first.
        starts: where each candidate's hits start, and so where its best one is.
        has_key: whether each of the matches' records has an InChIKey.
    """

    matches: Matches
    starts: Array
    has_key: Array

    @classmethod
    def of(cls, matches: Matches) -> "Compounds":
        blocks = compound_identity.key_blocks(matches.records)
        codes = _compound_codes(matches, blocks)
        keys = matches.owners * (int(codes.max(initial=0)) + 1) + codes
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return cls(matches.take(order), starts, np.array([*map(bool, blocks)], bool))

    @property
    def owners(self) -> Array:
        return np.asarray(self.matches.owners[self.starts])

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts, append=len(self.matches.hits))

    def over_hits(self, how: np.ufunc, values: Array) -> Array:
        """One value for each candidate, such as the highest, of a value for each hit."""
        return np.asarray(how.reduceat(values, self.starts) if len(self.starts) else values)

    def best_among(self, is_allowed: Array) -> Array:
        """The place of each candidate's best hit that is allowed, or -1 if it has none."""
        count = len(is_allowed)
        first = self.over_hits(np.minimum, np.where(is_allowed, np.arange(count), count))
        return np.where(first < count, first, -1)

    def borrowed_keys(self, shown: Array) -> Array:
        """For each candidate whose shown hit has no InChIKey: that of its best hit with one."""
        entries, keys = self.matches.entries, np.full(len(shown), None)
        lenders = self.best_among(self.has_key[entries])
        borrows = (lenders >= 0) & ~self.has_key[entries[shown]]
        records = some_records(self.matches.records, entries[lenders[borrows]])
        keys[borrows] = stored_field(records, "inchikey").tolist()
        return keys
