"""The page of `identify --peptide`: each row's spectrum with the peptide's ions, and a rival's."""

import heapq
from collections.abc import Sequence

from mmindex.errors import UsageError
from mmindex.peptides.identify.sightings.table import BETTER, TIE, Candidate
from mmindex.peptides.ladder import ladder, peaks_near_ions
from mmindex.report import page
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns


def sightings_page(found: Frame, best: Sequence[Candidate], summary: list[str]) -> page.Page:
    """`best` has the spectrum of each row."""
    kept = set(heapq.nsmallest(page.MOST_ROWS, range(len(best)), lambda at: best[at].e_value))
    rows = []
    for at, (row, one) in enumerate(zip(found, best)):
        if at not in kept:
            continue
        judged, forms = one.judged, [one.asked.form]
        if judged.peaks is None:
            raise UsageError("a report needs the spectra: call identify with keep_spectra=True")
        if judged.rival and one.verdict in (BETTER, TIE):
            forms.append(judged.rival.form)
        ladders = [ladder(form) | {"etd": judged.is_etd, "name": str(form)} for form in forms]
        near = [peaks_near_ions(judged.peaks.mz, one, judged.tolerance) for one in ladders]
        plot = {
            "peaks": page.peaks_including(judged.peaks, near),
            "charge": judged.charge,
            "tolerance": judged.tolerance,
            "ladders": ladders,
        }
        rows.append(vars(row) | {"_plot": plot})
    summary = [*summary, *page.cut_note(len(found), "rows", "E-value")]
    meanings = page.meanings_of(declared_columns(found))
    data = {"rows": rows, "columns": found.columns, "meanings": meanings}
    return page.Page("identify", summary, data, "sightings")
