"""Checking a whole library, a range of SIDs at a time."""

from typing import NamedTuple

import numpy as np

from mmindex.annotation.checks.entries import entry_findings
from mmindex.annotation.checks.equal_spectra import equal_findings
from mmindex.annotation.checks.findings import Finding
from mmindex.annotation.checks.options import ChemistryOptions
from mmindex.annotation.checks.table import Problems
from mmindex.index.columns import records_in
from mmindex.index.stored import require_search_sections
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.equality import peak_digests

_TASK_SPECTRA = 4096


class _Checked(NamedTuple):
    """`peaks` has, for each batch, the SIDs, digests and peak counts of spectra with peaks."""

    findings: list[tuple[int, Finding]]
    peaks: list[tuple[Array, Array, Array]]
    notes: Notes
    spectra: int


def _check_range(snapshot: Snapshot, task: tuple[int, int]) -> _Checked:
    (first, stop), findings, peaks, notes, spectra = task, [], [], Notes(), 0
    for batch in snapshot.stored.batches(first, stop):
        check_stop()
        sids, first = np.arange(first, first + len(batch)), first + len(batch)
        is_present = ~snapshot.index.removed.holds(sids)
        if not is_present.all():
            sids, batch = sids[is_present], batch.kept(is_present)
        if len(sids):
            own = entry_findings(records_in(batch), notes)
            findings += [(int(sids[at]), finding) for at, finding in own]
            counts = np.diff(batch.offsets)
            peaks.append((sids[counts > 0], peak_digests(batch)[counts > 0], counts[counts > 0]))
            spectra += len(sids)
        snapshot.index.release()
    return _Checked(findings, peaks, notes, spectra)


def check_library(
    snapshot: Snapshot, workers: Workers | None, options: ChemistryOptions
) -> Problems:
    index, notes = snapshot.index, Notes()
    require_search_sections(index, "checking the chemistry")
    if index.settings.is_lean:
        notes.remark(f"{index.path} is lean: it has no formulas, and only cleaned peaks to compare")
    starts = range(0, index.next_sid, _TASK_SPECTRA)
    tasks = [(start, min(start + _TASK_SPECTRA, index.next_sid)) for start in starts]
    here = (_check_range(snapshot, task) for task in tasks)
    findings, peaks = [], []
    for checked in workers.on_whole(_check_range, tasks) if workers else here:
        findings += checked.findings
        peaks += checked.peaks
        notes.update(checked.notes)
        if options.progress:
            options.progress(checked.spectra)
    if peaks:
        findings += equal_findings(snapshot, *map(np.concatenate, zip(*peaks)))
    notes.warn()
    return Problems(snapshot, findings, options.explained, notes.lines())
