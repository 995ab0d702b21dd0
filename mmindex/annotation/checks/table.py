"""The result of `verify --chemistry`, and its page."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mmindex.annotation.checks.findings import EXPLAINED, PROBLEMS, Finding
from mmindex.errors import spectra_count
from mmindex.index.columns import records_of
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.fields import NAME_KEYS, find_fields
from mmindex.tables.columns import Column, cells_of
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page

COLUMNS = (
    Column("sid", int, "The entry's number in the index"),
    Column("name", str, "Its name"),
    Column("problem", str, f"One of {', '.join(PROBLEMS)}; or {EXPLAINED}"),
    Column("detail", str, "What contradicts what, and the likely cause"),
)
_ORDER = {problem: at for at, problem in enumerate([*PROBLEMS, EXPLAINED])}


class Problems(Frame):
    """A row for each problem of each entry, in order of SID.

    Attributes:
        counts: how many entries have each problem.
        explained: how many entries have each harmless cause of a difference.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        findings: list[tuple[int, Finding]],
        lists_explained: bool,
        notes: Sequence[str],
    ) -> None:
        problems = {(sid, one.problem) for sid, one in findings if one.problem != EXPLAINED}
        causes = {(sid, one.cause) for sid, one in findings if one.problem == EXPLAINED}
        counts = Counter(problem for _, problem in problems)
        self.counts = {problem: counts[problem] for problem in PROBLEMS if counts[problem]}
        self.explained = dict(Counter(sorted(cause for _, cause in causes)).most_common())
        self._faulty = len({sid for sid, _ in problems})
        self._snapshot, self._spectra = snapshot, snapshot.index.spectra
        self._lists_explained = lists_explained

        rows = [row for row in findings if lists_explained or row[1].problem != EXPLAINED]
        rows.sort(key=lambda row: (row[0], _ORDER[row[1].problem]))
        sids = np.array([sid for sid, _ in rows], np.int64)
        names = find_fields(*records_of(snapshot.index, snapshot.stored, sids, ())[1:], NAME_KEYS)
        kinds = cells_of(COLUMNS[2], [one.problem for _, one in rows])
        details = cells_of(COLUMNS[3], [one.detail for _, one in rows])
        super().__init__(dict(zip(COLUMNS, (sids, names, kinds, details))), notes)

    def summary(self) -> list[str]:
        lines = [f"Found problems in {self._faulty:,} of {spectra_count(self._spectra)}"]
        lines += [f"{n:>9,}  {name}: {PROBLEMS[name]}" for name, n in self.counts.items()]
        if self.explained:
            causes = "; ".join(f"{cause}: {n:,}" for cause, n in self.explained.items())
            hint = "" if self._lists_explained else ", which --explained lists"
            lines.append(f"Differences with a harmless cause{hint}: {causes}")
        return lines

    def page(self) -> "Page":
        """What `write_report` writes. Where there are too many rows, the gravest kinds stay."""
        from mmindex.report import page
        from mmindex.report.mirrors import Mirrors

        mirrors, rows = Mirrors(), list[dict[str, object]]()
        for row in sorted(self, key=lambda row: _ORDER[row.problem])[: page.MOST_ROWS]:
            number, _ = mirrors.add(row.sid, self._snapshot.stored.spectrum(row.sid))
            rows.append(vars(row) | {"above": None, "below": number, "pairs": []})
        summary = [*map(str.strip, self.summary()), *self.notes]
        if len(self) > page.MOST_ROWS:
            cut = f"The first {page.MOST_ROWS:,} of {len(self):,} rows are shown"
            summary.append(page.Notice(cut))
        columns = page.shown_columns(COLUMNS, self.columns)
        data = {"rows": rows, "columns": columns, "details": ["problem", "detail"]}
        return page.Page("verify", summary, data | mirrors.data(), "hits")
