"""The trials that find the settings of one run, from the cheapest to the dearest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mmindex.peptides import isobaric
from mmindex.peptides.identify.auto import cysteine, precursor
from mmindex.peptides.identify.auto.fragment_bin import COARSE_BIN, FINE_BIN, has_accurate_fragments
from mmindex.peptides.identify.auto.held_run import HeldRun
from mmindex.peptides.identify.auto.trial import Keywords, Trial, tried
from mmindex.peptides.identify.auto.unknowns import Unknowns
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.options import IdentifyOptions
from mmindex.peptides.isobaric import Label
from mmindex.spectra.spectrum import Spectrum

_FEWEST_SAMPLED, _MOST_SAMPLED = 300, 800  # between these, the sample is an eighth of the run
_SMALL_RUN = 1500  # may be tried whole
_MOST_RESERVED = 2000
_FEW_SPECTRA = 150  # for the trials that are slow, or that seldom gain
_ENOUGH_SURE = 50
_GOOD_SHARE = 0.25  # of the spectra. With fewer sure matches, rarer settings are tried too.
_CLEAR_GAIN = 1.2
_RESCORED_SURE = 300  # in the whole run: about what rescoring needs to learn from
_COMMON_LABELS = "TMT6plex", "TMTpro"  # an ion trap often does not reach down to their reporters


class Measured(NamedTuple):
    """The options that a run's unknown settings take.

    Attributes:
        is_sure: False if too few spectra matched, so that these are the defaults.
        label: the one whose reporter ions the run shows.
    """

    options: Keywords
    is_sure: bool
    label: Label | None


def _samples(run: HeldRun) -> tuple[list[Spectrum], list[Spectrum]]:
    """A sample, and a reserve for when it gives too few matches. Both span the run."""
    size = min(max(len(run) // 8, _FEWEST_SAMPLED), _MOST_SAMPLED)
    both = run.spread(len(run) if len(run) <= _SMALL_RUN else min(len(run) // 3, _MOST_RESERVED))
    is_first = [at * size % len(both) < size for at in range(len(both))]
    return (
        [one for one, first in zip(both, is_first) if first],
        [one for one, first in zip(both, is_first) if not first],
    )


def _fixed_mods(label: str | None, alkylation: str | None = cysteine.USUAL) -> Keywords:
    return {"fixed_mods": tuple(one for one in (label, alkylation) if one) or ("none",)}


def _is_good(trial: Trial) -> bool:
    return trial.is_telling and trial.sure_share >= _GOOD_SHARE


class _Trials:
    def __init__(
        self, database: Database, given: Keywords, unknown: Unknowns, run: HeldRun, threads: int
    ) -> None:
        self._database, self._unknown, self._threads = database, unknown, threads
        self.sample, self._reserve = _samples(run)
        self._few = self.sample[:: math.ceil(len(self.sample) / _FEW_SPECTRA)]
        self._start = given | ({"fragment_bin": COARSE_BIN} if unknown.bin else {})
        self._start |= precursor.TRIAL_WINDOW if unknown.tolerance else {}

    def of(self, options: Keywords, sample: list[Spectrum] | None = None) -> Trial:
        return tried(self._database, options, sample or self.sample, self._threads)

    def first(self, label: str | None) -> Trial:
        return self.of(self._start | (_fixed_mods(label) if label else {}))

    def alkylation(self, trial: Trial, changes: Keywords) -> str | None:
        """Few peptides have a cysteine, so the reserve is asked before the usual one stays."""
        first = self.of(trial.options | changes)
        best = cysteine.best_alkylation(first)
        if best != cysteine.USUAL or not self._reserve:
            return best
        return cysteine.best_alkylation(first.joined(self.of(first.options, self._reserve)))

    def enlarged(self, trial: Trial) -> Trial:
        if len(trial.sure) >= _ENOUGH_SURE or not self._reserve:
            return trial
        return trial.joined(self.of(trial.options, self._reserve))

    def located(self, trial: Trial) -> Trial:
        """The trial, or a better one whose window lies where the precursors' errors do."""
        if not self._unknown.tolerance:
            return trial
        guide = trial
        if not (_is_good(trial) and precursor.is_clustered(trial)):
            wide = self.of(trial.options | precursor.WIDE_WINDOW, self._few)
            if wide.is_telling and not precursor.is_clustered(wide):
                width = precursor.tolerance_in_daltons(wide)
                wider = self.of(trial.options | {"precursor_tolerance": width})
                if len(wider.sure) > _CLEAR_GAIN * len(trial.sure):
                    return wider
            elif wide.is_telling:
                guide = wide
        if not guide.is_telling:
            return trial
        centre = precursor.centre(guide)
        if self._unknown.offset and precursor.TRIAL_PPM / 2 < abs(centre) <= 1000:
            return self.of(trial.options | {"precursor_offset": centre})
        return trial

    def best(self, seen: Label | None) -> tuple[Trial, str | None]:
        """The trial that explains the run best, and its label."""
        if seen and self._unknown.label:
            labelled = self.located(self.first(seen.modification))
            plain = self.of(labelled.options | _fixed_mods(None), self._few)
            if len(labelled.sure) >= _CLEAR_GAIN * plain.sure_share * labelled.spectra + 3:
                return self.enlarged(labelled), seen.modification
        plain = self.located(self.first(None))
        for label in _COMMON_LABELS if self._unknown.label and not _is_good(plain) else ():
            labelled = self.of(plain.options | _fixed_mods(label), self._few)
            if labelled.is_telling and labelled.sure_share > 2 * plain.sure_share:
                return self.enlarged(self.located(self.first(label))), label
        plain = self.enlarged(plain)
        if plain.is_telling:
            return plain, None
        if self._unknown.bin:  # crowded spectra can fill nearly every unit bin
            fine = self.of(plain.options | {"fragment_bin": FINE_BIN})
            if fine.is_telling:
                return self.enlarged(self.located(fine)), None
        return plain, None


def measured(
    database: Database,
    given: Keywords,
    unknown: Unknowns,
    run: HeldRun,
    ms3: Sequence[Spectrum],
    threads: int,
) -> Measured:
    """`database` has the settings that the search would take if nothing were measured."""
    trials, settings = _Trials(database, given, unknown, run, threads), database.settings
    seen = isobaric.detected([*trials.sample, *ms3])
    trial, label = trials.best(seen)
    is_sure, found = trial.is_telling, Keywords()
    if unknown.bin:
        width = FINE_BIN if has_accurate_fragments(trial.best) else COARSE_BIN
        found["fragment_bin"] = width if is_sure else settings.model.width
    if unknown.tolerance:
        found["precursor_tolerance"] = IdentifyOptions.precursor_tolerance
        if is_sure and trial.settings.tolerance.daltons:
            found["precursor_tolerance"] = trial.options["precursor_tolerance"]
        elif is_sure:
            is_large = len(trial.sure) * len(run) >= _RESCORED_SURE * trial.spectra
            may_be_wide = (settings.rescores and is_large) or settings.shifts is not None
            offset = None if unknown.offset else settings.precursor_offset
            window = precursor.best_window(trial, offset, may_be_wide)
            found |= {name: value for name, value in window.keywords().items() if value}
    alkylation: str | None = cysteine.USUAL
    if unknown.cysteine and is_sure and not cysteine.is_confirmed(trial):
        changes = found | _fixed_mods(label, None) | cysteine.ANY_ALKYLATION
        alkylation = trials.alkylation(trial, changes)
    if unknown.label or unknown.cysteine:
        found |= _fixed_mods(label, alkylation)
    return Measured(found, is_sure, seen)
