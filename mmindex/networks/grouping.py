"""Which spectra are repeats of one ion.

Spectra are grouped by all their similar pairs. An ion with thousands of repeats has too many of
those, so only its last repeats found its group. The earlier ones are set aside, and then join the
group that they are most like. Those that fit none go through the same steps again.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mmindex.native import Array, check, lib, pointer, struct_dtype
from mmindex.networks import joining
from mmindex.networks.comparison import Run
from mmindex.networks.joining import EDGE, MILLIONTHS
from mmindex.search.engine import Search
from mmindex.search.options import SearchOptions
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.tolerance import tolerance_of

MOST_LINKS = 128  # a spectrum that is similar to more later ones is set aside
_CROWD, _LINKS_IN_CROWD = 10_000, 32  # among so many neighbours, links take long to find
_DOUBT = 4  # unlike members that a group is given when groups are ranked, against small ones' luck
_DELEGATES = 32  # of a group's founding members stand for it
_WEAK_ROUNDS = 3  # after these, a link must reach the score that a group needs
_TASK_SPECTRA = 512
_ION_KIND = struct_dtype("mm_ion_kind")
_TIME_SPAN = struct_dtype("mm_time_span")
_RANKED = struct_dtype("mm_ranked")
_CHOICE = np.dtype([("sid", np.uint32), ("founder", np.uint32), ("merit", np.uint32)])


def _ion_kinds(rows: Array) -> Array:
    """A list of charges, such as "2+ and 3+", is what converters write for an unknown one."""
    kinds = np.empty(len(rows), _ION_KIND)
    kinds["charge"] = np.where(rows["more_charges"], 0, abs(rows["charge"]))
    kinds["polarity"] = np.where(rows["polarity"], rows["polarity"], np.sign(rows["charge"]))
    return kinds


def _agree(one: Array, other: Array) -> Array:
    """For charges or polarities, of which 0 is unknown."""
    return np.asarray((one == other) | (one == 0) | (other == 0))


def _fit(kinds: Array, others: Array) -> Array:
    charges, polarities = (_agree(kinds[key], others[key]) for key in ("charge", "polarity"))
    return np.asarray(charges & polarities)


def evenly_chosen(sizes: Array, most: int) -> Array:
    """For members that come group by group: a mask of at most `most` of each, evenly spread."""
    own_sizes = np.repeat(sizes, sizes)
    places = np.arange(len(own_sizes)) - np.repeat(offsets_of(sizes)[:-1], sizes)
    return np.asarray(places * most % own_sizes < most)


class _Pairs(NamedTuple):
    """Some spectra and those to compare them with, both as mm_ranked in order of precursor."""

    options: SearchOptions
    queries: Array
    targets: Array

    def edges(self, snapshot: Snapshot, **limits: int) -> tuple[Array, Array]:
        """From each query's place to a target's SID, and each query's count of them."""
        search, targets = Search(snapshot, self.options), self.targets.view(_RANKED)
        hits, counts = joining.neighbour_hits(search, self.queries, targets, **limits)
        return joining.as_edges(np.arange(len(counts)), hits, counts, MILLIONTHS), counts


def _links(snapshot: Snapshot, task: tuple[_Pairs, int]) -> tuple[Array, Array]:
    """The edges to later spectra, and the SIDs of the queries that have too many."""
    pairs, most = task
    if len(pairs.targets) > _CROWD:
        most = min(most, _LINKS_IN_CROWD)
    edges, counts = pairs.edges(snapshot, only_later=1, most_hits=most)
    sids = joining.sids_of(snapshot, pairs.queries)
    edges["node1"] = sids[edges["node1"]]
    return edges, sids[counts == lib.MM_TOO_MANY_HITS]


class _Offer(NamedTuple):
    """Spectra that were set aside, and the delegates of the groups that they may join."""

    pairs: _Pairs
    least: int  # the mean score that a group needs
    longest: float  # from the first to the last retention time of a group
    kinds: Array  # of the queries
    times: Array
    founders: Array  # for each target: of its group
    group_kinds: Array
    delegate_counts: Array
    group_spans: Array


def _choices(snapshot: Snapshot, offer: _Offer) -> Array:
    """The best group of each query that may join any."""
    edges, _ = offer.pairs.edges(snapshot)
    sids = joining.sids_of(snapshot, offer.pairs.targets)
    by_sid = np.argsort(sids)
    targets = by_sid[sids[by_sid].searchsorted(edges["node2"])]
    keys = edges["node1"].astype(np.int64) << 32 | offer.founders[targets]
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    queries, targets = edges["node1"][firsts], targets[firsts]
    choices = np.empty(len(firsts), _CHOICE)
    choices["sid"] = joining.sids_of(snapshot, offer.pairs.queries)[queries]
    choices["founder"] = offer.founders[targets]
    sums, sizes = np.bincount(codes, edges["score"]), offer.delegate_counts[targets]
    choices["merit"] = sums // (sizes + _DOUBT)
    fits = _fit(offer.kinds[queries], offer.group_kinds[targets])
    times, spans = offer.times[queries], offer.group_spans[targets]
    fits &= ~(np.fmax(spans["last"], times) - np.fmin(spans["first"], times) > offer.longest)
    choices = choices[fits & (sums >= offer.least * sizes)]
    choices = choices[np.lexsort((choices["founder"], ~choices["merit"], choices["sid"]))]
    return np.asarray(choices[np.unique(choices["sid"], return_index=True)[1]])


class _Groups:
    """The groups so far. A group is known by the SID of its founder."""

    def __init__(
        self, search: Search, rows: Array, min_score: float, longest: float, run: Run
    ) -> None:
        self._run, self._least = run, round(min_score * MILLIONTHS)
        self._reach = tolerance_of(search.options.precursor_tolerance)
        self._order = search.snapshot.by_precursor
        self._sids = joining.sids_of(search.snapshot, self._order)
        self._kinds = _ion_kinds(rows)
        self._group_kinds = self._kinds.copy()
        self._times, self._longest = rows["retention_time"].astype(float), longest
        self._group_spans = np.empty(len(rows), _TIME_SPAN)
        self._group_spans["first"] = self._group_spans["last"] = self._times
        self.founders = np.arange(len(rows), dtype=np.uint32)
        self.merits = np.zeros(len(rows), np.uint32)  # of the group that one set aside has joined

    def _ranked(self, is_chosen: Array) -> tuple[Array, Array]:
        """Some spectra in order of precursor: as mm_ranked, and their SIDs."""
        if is_chosen.all():
            return self._order, self._sids
        places = np.flatnonzero(is_chosen[self._sids])
        return self._order.take(places), self._sids[places]

    def _windows(self, queries: Array, targets: Array) -> Iterator[tuple[slice, slice]]:
        """Some queries at a time, and a stretch of the targets that has all their neighbours."""
        precursors = np.ascontiguousarray(targets["precursor_mz"])
        for first in range(0, len(queries), _TASK_SPECTRA):
            some = slice(first, first + _TASK_SPECTRA)
            own = queries["precursor_mz"][some]
            lowest, highest = own[0], np.fmax.reduce(own)  # those without one come last
            margin = 1.001 * self._reach.at(highest) + 1e-9
            start = precursors.searchsorted(lowest - margin)
            yield some, slice(start, precursors.searchsorted(highest + margin))

    def found(
        self, is_waiting: Array, options: SearchOptions, progress: Callable[[int], object] | None
    ) -> Array:
        """Make new groups of the waiting spectra. Returns a mask of those that were set aside.

        The best-connected spectra go first. Joining takes likeness to a group as a whole, so
        groups do not chain.
        """
        order, _ = self._ranked(is_waiting)
        tasks = [
            (_Pairs(options, order[some], order[near]), MOST_LINKS)
            for some, near in self._windows(order, order)
        ]
        count, charges = len(is_waiting), self._kinds["charge"].copy()
        parts, is_aside = [np.empty(0, EDGE)], np.zeros(count, bool)
        for (edges, aside), (pairs, _) in zip(self._run(_links, tasks), tasks):
            one, other = edges["node1"], edges["node2"]
            fits = _agree(charges[one], charges[other])
            if self._longest < math.inf:
                fits &= ~(abs(self._times[one] - self._times[other]) > self._longest)
            parts.append(edges[fits])
            is_aside[aside] = True
            if progress:
                progress(len(pairs.queries))
        if is_aside.any():
            for at, edges in enumerate(parts):
                parts[at] = edges[~is_aside[edges["node2"]]]
        strengths = np.zeros(count)
        for edges in parts:
            for end in ("node1", "node2"):
                np.add.at(strengths, edges[end], edges["score"].astype(float))
        edges = np.concatenate(parts, dtype=EDGE)
        del parts
        turns = np.argsort(-strengths, kind="stable").astype(np.uint32)
        founders = np.empty(count, np.uint32)
        limits = self._least, self._longest
        out = pointer(self._group_spans), pointer(self._group_kinds), pointer(founders)
        check(lib.mm_group(pointer(edges), len(edges), pointer(turns), count, *limits, *out))
        self.founders[is_waiting] = founders[is_waiting]
        return is_aside

    def _delegates(self, is_member: Array) -> Array:
        members = np.flatnonzero(is_member)
        members = members[np.argsort(self.founders[members], kind="stable")]
        sizes = np.unique(self.founders[members], return_counts=True)[1]
        is_delegate = np.zeros_like(is_member)
        is_delegate[members[evenly_chosen(sizes, _DELEGATES)]] = True
        return is_delegate

    def offer(self, is_member: Array, is_aside: Array, options: SearchOptions) -> None:
        """Let the spectra that were set aside join the members' groups, if they have no better."""
        queries, sids = self._ranked(is_aside)
        targets, delegates = self._ranked(self._delegates(is_member))
        founders = self.founders[delegates]
        sizes = np.bincount(founders)[founders]
        about = founders, self._group_kinds[founders], sizes, self._group_spans[founders]
        offers = [
            _Offer(
                _Pairs(options, queries[some], targets[near]),
                self._least,
                self._longest,
                self._kinds[sids[some]],
                self._times[sids[some]],
                *(values[near] for values in about),
            )
            for some, near in self._windows(queries, targets)
            if near.start < near.stop
        ]
        choices = np.concatenate([np.empty(0, _CHOICE), *self._run(_choices, offers)])
        choices = choices[choices["merit"] > self.merits[choices["sid"]]]
        choices = choices[np.argsort(choices["sid"])]
        if self._longest < math.inf:
            choices = choices[self._settle_times(choices)]
        for key in ("charge", "polarity"):
            choices = choices[self._settle(key, choices)]
        self.founders[choices["sid"]] = choices["founder"]
        self.merits[choices["sid"]] = choices["merit"]

    def _settle_times(self, choices: Array) -> Array:
        """Each fits its group alone, but all may not. The earliest go first. Returns who fits."""
        times, founders = self._times[choices["sid"]], choices["founder"]
        firsts, lasts = self._group_spans["first"], self._group_spans["last"]
        np.fmin.at(firsts, founders, times)
        fits = ~(times - firsts[founders] > self._longest)
        np.fmax.at(lasts, founders[fits], times[fits])
        return np.asarray(fits)

    def _settle(self, key: str, choices: Array) -> Array:
        """A group takes the charge or polarity of the first that knows it. Returns who agrees."""
        own, founders = self._kinds[key][choices["sid"]], choices["founder"]
        groups, firsts = np.unique(founders[own != 0], return_index=True)
        self._group_kinds[key][groups] = own[own != 0][firsts]
        return _agree(own, self._group_kinds[key][founders])


def groups_of(
    search: Search,
    rows: Array,
    min_score: float,
    run: Run,
    progress: Callable[[int], object] | None = None,
    longest: float = math.inf,
) -> Array:
    """Each spectrum's group, numbered by their first members.

    `search` says which pairs are links. An unknown charge or polarity fits any, but no group has
    two known ones. No two retention times of a group are more than `longest` seconds apart.
    """
    groups, options = _Groups(search, rows, min_score, longest, run), search.options
    is_waiting, is_aside, rounds = np.ones(len(rows), bool), np.zeros(len(rows), bool), 0
    while is_waiting.any():
        if rounds == _WEAK_ROUNDS:
            # Spectra that are all a little alike would otherwise leave only a few at a time.
            stricter = options.given()
            stricter["min_score"] = min_score
            options = SearchOptions(**stricter)
        is_left = groups.found(is_waiting, options, None if rounds else progress)
        is_member = is_waiting & ~is_left
        is_aside = (is_aside | is_left) & ~is_member
        if is_aside.any():
            groups.offer(is_member, is_aside, search.options)
        is_waiting, rounds = is_aside & (groups.merits == 0), rounds + 1
    _, firsts, codes = np.unique(groups.founders, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[codes])
