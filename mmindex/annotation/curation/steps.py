"""What `--corrections` and `--dedupe` do to spectra on their way from the files to an index."""

from collections.abc import Iterable, Sequence

from mmindex import files
from mmindex.annotation.curation.corrections import Corrections
from mmindex.annotation.curation.dedupe import Deduplicator
from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.index.layout import IndexSettings
from mmindex.index.mapped import MappedIndex
from mmindex.index.summary import Summary
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch


class Curation:
    """Corrections come first, since they can make two spectra equal, or tell them apart."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._corrections: Corrections | None = None
        self._deduplicator: Deduplicator | None = None

    def correct(
        self,
        table: Input,
        paths: Sequence[str],
        settings: IndexSettings,
        *,
        reads_all_in_order: bool,
    ) -> str:
        """Read the table, and return what it asks for.

        Args:
            paths: the inputs.
            reads_all_in_order: whether `paths` are all the inputs, and no MS level is left out.
        """
        if not settings.searchable:
            raise UsageError("--corrections changes fields, but --reconstruct-only keeps none")
        indexes = [path for path in paths if files.is_index(path)]
        old = MappedIndex(indexes[0], False) if indexes and len(paths) == 1 else None
        self._corrections = Corrections(table, old, self._notes)
        if self._corrections.uses_sids and (not reads_all_in_order or (indexes and not old)):
            raise UsageError(
                "corrections by SID need one index as the only input, or files of spectra, "
                "and no --ms-level; otherwise give accessions"
            )
        if old and old.spectra < old.next_sid:
            self._notes.remark(f"{old.path} has removed spectra, so the new index has other SIDs")
        if old and old.settings.cleaning.numbers() != settings.cleaning.numbers():
            self._notes.remark(
                f"the new index cleans peaks differently from {old.path}; to keep that index's "
                "cleaning, give the flags that it was built with"
            )
        return self._corrections.recipe()

    def dedupe(self, settings: IndexSettings, index: MappedIndex | None = None) -> None:
        self._deduplicator = Deduplicator(settings, index)

    def apply(self, batches: Iterable[AnyBatch]) -> Iterable[AnyBatch]:
        if self._corrections:
            batches = self._corrections.apply(batches)
        if self._deduplicator:
            batches = self._deduplicator.apply(batches)
        return batches

    def report(self, summary: Summary) -> None:
        """Put the counts into the summary and the notes."""
        if self._corrections:
            summary.corrected = self._corrections.corrected
        if self._deduplicator:
            self._deduplicator.note(self._notes)
            summary.repeats = self._deduplicator.left_out
