"""The page of `annotate --per`: a table, the chosen compound's groups, and its best spectrum."""

from collections.abc import Sequence

from mmindex.annotation.samples.sightings import Sighting
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import MOST_ROWS, Page, cut_note, shown_columns
from mmindex.search.page import mirror_of
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns

_SHOWN = (
    *("name", "candidate", "meaning", "precursor_delta", "group", "spectra", "files", "of_files"),
    *("level", "blank_ratio"),
)
_DECIMALS = {"blank_ratio": 1}


def occurrences_page(
    found: Frame, summary: list[str], best: Sequence[Sighting], compounds: Sequence[int]
) -> Page:
    """`best` has each row's best sighting, and `compounds` the number of its compound."""
    mirrors, rows = Mirrors(), []
    for row, sighting, compound in zip(found, best[:MOST_ROWS], compounds):
        hit = sighting.hit()
        plot = mirror_of(mirrors, hit, (sighting.origin, id(sighting.queries), sighting.owner))
        place = {"compound": compound, "query": hit.query.position, "sid": sighting.sid}
        rows.append(
            vars(row) | plot | place | {"title": hit.query.title, "source": hit.query.source}
        )
    shown = shown_columns(declared_columns(found), (n for n in _SHOWN if n in found.columns))
    data = {
        "rows": rows,
        "columns": [(name, _DECIMALS.get(name, decimals)) for name, decimals in shown],
        "details": [name for name in found.columns if name not in _SHOWN],
        **mirrors.data(),
    }
    summary = [*summary, *cut_note(len(found), "rows", "the number of files of their compound")]
    return Page("annotate", summary, data, "occurrences")
