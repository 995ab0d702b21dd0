"""Noticing, in a small sample of the runs, an isobaric label that a search by sequence lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from mmindex.notes import Notes
from mmindex.peptides import isobaric
from mmindex.peptides.identify.run_names import named_runs
from mmindex.peptides.identify.sightings.question import Question
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch, Origin
from mmindex.spectra.spectrum import Spectrum

_PLACES = 8  # in an index
_SPECTRA = 32  # of each place, and of each batch that is read


class LabelSurvey:
    """The label that the reporter ions of each sampled file show."""

    def __init__(self) -> None:
        self._labels: dict[Origin, isobaric.Label] = {}
        self._origin: Origin | None = None
        self._sample: list[Spectrum] = []

    def _finish_file(self) -> None:
        if self._origin is not None and (label := isobaric.detected(self._sample)):
            self._labels[self._origin] = label
        self._origin, self._sample = None, []

    def _add(self, origin: Origin, spectra: Iterable[Spectrum]) -> None:
        if origin != self._origin:
            self._finish_file()
        self._origin = origin
        self._sample += spectra

    def watched(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The same batches, which are sampled as they pass."""
        for batch in batches:
            if len(batch):
                step = -(-len(batch) // _SPECTRA)
                self._add(batch.origin, batch.take(np.arange(0, len(batch), step)))
            yield batch

    def sample(self, snapshot: Snapshot) -> None:
        """Neighbouring spectra are taken, since they cost few reads from the disk."""
        index, stored = snapshot.index, snapshot.stored
        middles = (2 * np.arange(_PLACES) + 1) * index.next_sid // (2 * _PLACES)
        sids = np.unique(np.add.outer(middles, np.arange(_SPECTRA) - _SPECTRA // 2))
        sids = sids[(sids >= 0) & (sids < index.next_sid)]
        sids = sids[~index.removed.holds(sids)]
        for sid, spectrum in zip(sids.tolist(), stored.take(sids) if len(sids) else ()):
            self._add(stored.origin(sid), [spectrum])

    def note_missed(self, question: Question, notes: Notes) -> None:
        """A peptide has a label from the fixed modifications, or from its own text."""
        self._finish_file()
        fixed = question.resolutions[0].fixed
        files_of = defaultdict[isobaric.Label, list[str | None]](list)
        for origin, label in self._labels.items():
            files_of[label].append(origin.name)
        for label, files in files_of.items():
            if not all(label.is_among((*fixed, *one.own_mods)) for one in question.peptides):
                notes.remark(f"{named_runs(files)}: {label.missed_by_search()}")
