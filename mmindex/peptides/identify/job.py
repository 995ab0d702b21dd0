"""A database search from its spectra to its result."""

from collections.abc import Iterable

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.all_inputs import Progress
from mmindex.notes import Notes
from mmindex.peptides.identify.auto.chooser import Chooser
from mmindex.peptides.identify.auto.fragment_bin import has_accurate_fragments
from mmindex.peptides.identify.auto.unknowns import unknowns_of
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.protein_files import SearchedProteins
from mmindex.peptides.identify.reporters import Reporters
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.stretches import (
    Stretch,
    Workers,
    ranked_stretches,
    search_stretches,
)
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool


def _loses_by_unit_bins(stretch: Stretch) -> bool:
    model = stretch.database.settings.model
    if model.width <= 0.9 or model.classic or not stretch.parts:
        return False
    each = [part.candidates for part in stretch.parts]
    return has_accurate_fragments(np.concatenate(each, dtype=each[0].dtype))


def identified(
    searched: SearchedProteins,
    spectra: Iterable[Spectrum],
    reporters: Reporters,
    workers: Workers,
    notes: Notes,
    *,
    fdr: float | None,
    spool: Spool | None,
    progress: Progress | None,
) -> Identifications:
    """Find each run's settings, search it, and rank the matches of all."""
    database, given = searched.database, searched.given
    if fdr is not None and database.decoys.weight is None:
        raise UsageError("a false discovery rate needs decoys, and this search has too few or none")
    unknown = unknowns_of(given, searched.has_fixed_peptides)
    chooser = Chooser(database, given, unknown, reporters.ms3_sample, workers.threads)
    to_search = chooser.stretches(reporters.to_search(spectra))
    stretches = search_stretches(
        database, searched.peptide_index, to_search, workers, notes, spool, progress
    ) or [Stretch(database, [], range(0))]
    chooser.note_missed_labels(notes)

    remarks = chooser.remarks()
    matches, is_rescored = ranked_stretches(stretches, remarks, workers.threads)
    if not unknown.bin and any(map(_loses_by_unit_bins, stretches)):
        remarks.append("The fragments lie within 0.02 Da, so --fragment-bin 0.02 should find more")
    if chooser.has_seen_a_label and not reporters.are_wanted:
        remarks.append("The spectra have reporter ions; --reporters auto adds their intensities")
    matches, columns = reporters.added_to(matches)
    proteins, settings = database.proteins, stretches[0].database.settings
    description = SearchDescription(
        proteins.name, settings, database.decoys.weight, proteins, columns
    )
    count = stretches[-1].numbers.stop
    result = Identifications(
        matches, description, count, fdr, spool, notes.lines(), remarks, is_rescored
    )
    result.run_settings = {
        source: stretch.database.settings for stretch in stretches for source in stretch.sources
    }
    return result
