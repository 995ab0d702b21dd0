"""Giving each run of a search its settings, and telling the user which they are."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from mmindex.notes import Notes
from mmindex.peptides.identify.auto.fragment_bin import FINE_BIN
from mmindex.peptides.identify.auto.held_run import held_runs
from mmindex.peptides.identify.auto.measure import Measured, measured
from mmindex.peptides.identify.auto.trial import Keywords
from mmindex.peptides.identify.auto.unknowns import Unknowns, as_flags
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.run_names import named_runs
from mmindex.peptides.identify.settings import from_keywords
from mmindex.spectra.spectrum import Spectrum


class Chooser:
    """Measures each run once, when its spectra come by.

    Args:
        database: under the settings that the search would take if nothing were measured.
        ms3_of: gives some of the MS3 scans that have been read from a source.
    """

    def __init__(
        self,
        database: Database,
        given: Keywords,
        unknown: Unknowns,
        ms3_of: Callable[[str | None], Sequence[Spectrum]],
        threads: int,
    ) -> None:
        self._database, self._given, self._unknown = database, given, unknown
        self._ms3_of, self._threads = ms3_of, threads
        self._of_source: dict[str | None, Measured] = {}

    def _measuring(self, spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
        for run in held_runs(spectra):
            if new := [source for source in run.sources if source not in self._of_source]:
                ms3 = self._ms3_of(new[0])
                found = measured(
                    self._database, self._given, self._unknown, run, ms3, self._threads
                )
                self._of_source |= dict.fromkeys(new, found)
            yield from run

    def stretches(
        self, spectra: Iterable[Spectrum]
    ) -> Iterator[tuple[Keywords, Iterable[Spectrum]]]:
        """The spectra in order, cut where the options change."""
        if not any(self._unknown):
            yield self._given, spectra
            return
        by_options = groupby(
            self._measuring(spectra), lambda one: self._of_source[one.source].options
        )
        for found, own in by_options:
            yield self._given | found, own

    def remarks(self) -> list[str]:
        """The flags that repeat the search of each run."""
        alike: dict[tuple[bool, str], list[str | None]] = defaultdict(list)
        lines = []
        for source, found in self._of_source.items():
            alike[found.is_sure, as_flags(found.options)].append(source)
            if self._given.get("fragment_bin") == "auto":
                lines.append(_reason_for_bin(found))
        for (is_sure, flags), sources in alike.items():
            names = named_runs(sources)
            if is_sure:
                lines.append(f"Found the settings of {names}: {flags}")
            else:
                lines.append(f"Too few matches to measure {names}, so it took {flags}")
        return list(dict.fromkeys(lines))

    @property
    def has_seen_a_label(self) -> bool:
        return any(found.label for found in self._of_source.values())

    def note_missed_labels(self, notes: Notes) -> None:
        for source, found in self._of_source.items():
            if label := found.label:
                settings = from_keywords(self._given | {"fragment_bin": FINE_BIN} | found.options)
                if not label.is_among((*settings.fixed, *settings.variable_as_given)):
                    notes.remark(f"{named_runs([source])}: {label.missed_by_search()}")


def _reason_for_bin(found: Measured) -> str:
    width = found.options["fragment_bin"]
    if not found.is_sure:
        why = "too few spectra could be measured"
    elif width == FINE_BIN:
        why = "the fragments lie within 0.02 Da"
    else:
        why = "the fragments are not accurate"
    return f"Took a fragment bin of {width:g}: {why}"
