"""From the sightings of each compound to its amount in each file and group."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmindex.annotation.samples.sightings import Sighting, by_compound
from mmindex.annotation.samples.study import Features, Study
from mmindex.spectra.batch import Origin

EXPLAINED_RATIO = 3  # the blanks explain a compound of which the samples have less than this times
_SAME_DELTA = 0.005  # Da: mass differences further apart than this are of different relatives


class InGroup(NamedTuple):
    """One row: a compound in one group. Its sightings come best first."""

    group: str | None
    sightings: list[Sighting]
    files: int
    amount: float
    blank_ratio: float


class Tally(NamedTuple):
    """A compound, or its relatives of one mass difference.

    Attributes:
        blank_ratio: of all the files that are not blanks.
    """

    sightings: list[Sighting]
    rows: list[InGroup]
    files: int
    blank_files: int
    blank_ratio: float

    @property
    def delta(self) -> float:
        """NaN for the compound itself."""
        if self.sightings[0].delta is None:
            return np.nan
        return float(np.median([one.delta or 0 for one in self.sightings]))


def _by_delta(sightings: Sequence[Sighting]) -> Iterator[list[Sighting]]:
    """The compound's own sightings, and then those of each relative."""
    if own := [one for one in sightings if one.delta is None]:
        yield own
    related = [one for one in sightings if one.delta is not None]
    deltas = np.array([one.delta for one in related], float)
    is_left = np.ones(len(related), bool)
    for best in range(len(related)):
        if is_left[best]:
            is_near = is_left & (abs(deltas - deltas[best]) <= _SAME_DELTA)
            is_left &= ~is_near
            yield [related[at] for at in np.flatnonzero(is_near).tolist()]


def _areas(sighting: Sighting, features: Features) -> dict[str, float]:
    row = features.rows[sighting.number]
    areas = features.table.areas.items() if row >= 0 else ()
    return {file: float(own[row]) for file, own in areas if own[row] > 0}


def _blank_ratio(amounts: Mapping[str, float], files: Sequence[str], study: Study) -> float:
    if not (in_blanks := sum(amounts.get(file, 0) for file in sorted(study.blanks))):
        return np.nan
    files = study.without_blanks(files)
    return sum(amounts.get(file, 0) for file in files) / len(files) / in_blanks * len(study.blanks)


def _tally(
    sightings: list[Sighting], study: Study, names: Mapping[Origin, str], features: Features | None
) -> Tally:
    amounts = defaultdict[str, float](float)
    in_group = defaultdict[str | None, list[Sighting]](list)
    measured = set[int]()
    for one in sightings:
        own = {names[one.origin]: 1.0} if features is None else _areas(one, features)
        for group in {study.group_of[file] for file in own}:
            in_group[group].append(one)
        if features is not None:
            if (row := int(features.rows[one.number])) in measured:
                continue  # several spectra of one feature have one area
            measured.add(row)
        for file, amount in own.items():
            amounts[file] += amount
    files_in = Counter(study.group_of[file] for file in amounts)
    rows = [
        InGroup(
            group,
            in_group[group],
            files_in[group],
            sum(amounts.get(file, 0) for file in files),
            _blank_ratio(amounts, files, study),
        )
        for group, files in study.groups.items()
        if group in in_group
    ]
    in_blanks = len(study.blanks & amounts.keys())
    ratio = _blank_ratio(amounts, study.files, study)
    return Tally(sightings, rows, len(amounts), in_blanks, ratio)


def tallies_of(
    sightings: Sequence[Sighting],
    study: Study,
    names: Mapping[Origin, str],
    features: Features | None,
) -> list[Tally]:
    """The compounds and then their relatives, each with those in most files first.

    A file's amount is its number of spectra, or with a feature table the sum of their areas.
    """
    tallies = [
        _tally(own, study, names, features)
        for compound in by_compound(sightings)
        for own in _by_delta(compound)
    ]
    return sorted(
        (one for one in tallies if one.rows),
        key=lambda one: (one.sightings[0].delta is not None, -one.files, -len(one.sightings)),
    )
