"""The page of `annotate --per`: a table, the chosen compound's groups, and its best spectrum."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from mmindex.annotation.samples.sightings import Sighting
from mmindex.report.groups import GroupBars, Tally
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import MOST_ROWS, Page, cut_note, meanings_of, shown_columns
from mmindex.search.page import id_of, mirror_of
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns

_SHOWN = (
    *("name", "candidate", "meaning", "precursor_delta", "group", "spectra", "files", "of_files"),
    *("level", "q_value", "blank_ratio"),
)


def occurrences_page(
    found: Frame,
    summary: list[str],
    best: Sequence[Sighting],
    compounds: Sequence[int],
    per: str,
    sizes: Mapping[str | None, int],
) -> Page:
    """`best` has each row's best sighting, and `compounds` the number of its compound.

    `sizes` has the number of files in each group.
    """
    has_areas = "area" in found.columns
    bars = GroupBars(per, sizes, ("", "") if has_areas else ("spectrum", "spectra"))
    mirrors, rows = Mirrors(), list[dict[str, object]]()
    for _, some in groupby(zip(compounds, found, best), itemgetter(0)):
        if not (room := MOST_ROWS - len(rows)):
            break
        own = list(some)
        tally = bars.add(
            Tally(row.group, (row.area or 0) if has_areas else row.spectra, row.files)
            for _, row, _ in own
        )
        for _, row, sighting in own[:room]:
            hit = sighting.hit()
            plot = mirror_of(mirrors, hit, (sighting.origin, id(sighting.queries), sighting.owner))
            place = {
                "query_id": id_of(hit.query),
                "query_source": hit.query.source,
                "title": hit.query.title,
                "sid": sighting.sid,
                "source": hit.source,
                "drawn": {
                    "score": hit.score,
                    "matched_peaks": hit.matched_peaks,
                    "q_value": sighting.q_value if sighting.q_value >= 0 else None,
                },
            }
            rows.append(vars(row) | plot | place | {"tally": tally})
    shown = shown_columns(declared_columns(found), (n for n in _SHOWN if n in found.columns))
    details = [name for name in found.columns if name not in _SHOWN]
    data = {
        "rows": rows,
        "columns": shown,
        "meanings": meanings_of(declared_columns(found)),
        "details": [*dict.fromkeys(["query_id", "query_source", *details])],
        "groups": bars.data(),
        "amount": "Area" if has_areas else "Spectra",
        **mirrors.data(),
    }
    summary = [*summary, *cut_note(len(found), "rows", "the number of files of their compound")]
    return Page("annotate", summary, data, "hits")
