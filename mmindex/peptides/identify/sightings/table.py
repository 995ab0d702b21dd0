"""The result of a search by sequence: its candidate spectra, or their count in each group."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mmindex.annotation.samples.study import SOURCE, Study
from mmindex.errors import plural, spectra_count
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON
from mmindex.peptides.identify.sightings.asked import Asked
from mmindex.peptides.identify.sightings.contest import Judged
from mmindex.peptides.identify.sightings.question import Question
from mmindex.tables.columns import Column, cells_of
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page

SEEN, BETTER, TIE, WEAK = "seen", "other", "tie", "weak"

_E_VALUE = (
    "How many of the spectra tried for this one peptide would score so well by chance. "
    "A similar peptide's spectrum has a low value too"
)
_PEPTIDE = Column("peptide", str, "As it was given")
_USI = Column("usi", str, "The Universal Spectrum Identifier of the match", is_minor=True)
COLUMNS = (
    _PEPTIDE,
    Column("source", str, "The spectrum's file"),
    Column("query", int, "Its position in that file, from 0", -1, is_minor=True),
    Column("title", str, "Its title", is_minor=True),
    Column("scan", str, "Its scan number", is_minor=True),
    Column("charge", int, "The charge at which its precursor fits"),
    Column("xcorr", float, "The peptide's cross-correlation score"),
    Column("e_value", float, _E_VALUE),
    Column(
        "verdict",
        str,
        "seen; other if a rival is better; tie if one is as good; or weak if the E-value is too "
        "high, or if noise explains the peaks as well, whatever the E-value",
    ),
    Column("rival", str, "The best other explanation, unless that is clearly worse"),
    Column("rival_protein", str, "A protein that has the rival, if any does", is_minor=True),
    Column("rival_xcorr", float, "The rival's score", is_minor=True),
    Column("lead", float, "Its lead over the best other one, as a log of odds", is_minor=True),
    Column("precursor_mz", float, "The spectrum's precursor", is_minor=True),
    Column("retention_time", float, "In seconds", is_minor=True),
    Column("isotope_error", int, "The isotope peak that the precursor is", is_minor=True),
    Column("mass_error_ppm", float, "The observed mass less the peptide's", is_minor=True),
    _USI,
)
GROUP_COLUMNS = (
    _PEPTIDE,
    Column("group", str, "The file, or the value of the --per column"),
    Column("spectra", int, "The group's spectra in which it was seen"),
    Column("files", int, "The group's files that have it"),
    Column("of_files", int, "All the group's files"),
    Column("xcorr", float, "Of the best of those spectra"),
    Column("e_value", float, f"The lowest of the group. {_E_VALUE}"),
    _USI._replace(meaning="Of that spectrum"),
)


class Candidate(NamedTuple):
    """A spectrum with the precursor of a peptide that was asked for."""

    asked: Asked
    judged: Judged
    file: str
    e_value: float
    verdict: str
    usi: str | None


def _of_spectrum(one: Candidate, isotopes: tuple[int, int]) -> dict[str, Any]:
    judged, scan, mass = one.judged, one.judged.scan, one.asked.form.mass()
    rival = judged.rival if one.verdict in (BETTER, TIE) else None
    excess = (judged.precursor_mz - PROTON) * judged.charge - mass
    steps = min(max(round(excess / ISOTOPE_STEP), isotopes[0]), isotopes[1])
    return {
        "peptide": one.asked.text,
        "source": one.file,
        "query": scan.position,
        "title": scan.title,
        "scan": scan.scan,
        "charge": judged.charge,
        "xcorr": round(judged.xcorr, 4),
        "e_value": float(f"{one.e_value:.3g}"),
        "verdict": one.verdict,
        "rival": str(rival.form) if rival else None,
        "rival_protein": rival.protein if rival else None,
        "rival_xcorr": round(rival.xcorr, 4) if rival else None,
        "lead": round(judged.rival.lead, 2) + 0.0 if judged.rival else None,
        "precursor_mz": judged.precursor_mz,
        "retention_time": scan.retention_time,
        "isotope_error": steps,
        "mass_error_ppm": round((excess - steps * ISOTOPE_STEP) / mass * 1e6, 2),
        "usi": one.usi,
    }


def _by_group(seen: Sequence[Candidate], study: Study) -> list[list[Candidate]]:
    """In the order of the peptides, and then of the groups."""
    places = {group: at for at, group in enumerate(study.groups)}
    groups = defaultdict[tuple[int, int], list[Candidate]](list)
    for one in seen:
        groups[one.judged.peptide, places[study.group_of[one.file]]].append(one)
    return [groups[key] for key in sorted(groups)]


def _of_group(own: Sequence[Candidate], study: Study) -> dict[str, Any]:
    group = study.group_of[own[0].file]
    return {
        "group": group,
        "spectra": len({one.judged.spectrum for one in own}),
        "files": len({one.file for one in own}),
        "of_files": len(study.groups[group]),
    }


def _sample_values(files: Sequence[str], study: Study) -> dict[Column, list[Any]]:
    """Rows by file get the columns of the sample table."""
    if not study.samples or study.per != SOURCE:
        return {}
    taken = {column.name for column in GROUP_COLUMNS}
    return {
        Column(f"sample_{heading}" if heading in taken else heading, str, "Of the file"): [
            study.samples.value(file, heading) for file in files
        ]
        for heading in study.samples.headings
    }


def _why_unseen(tried: int, verdicts: Counter[str]) -> str:
    if not tried:
        return "no spectrum has its m/z"
    rivalled = [f"{verdicts[one]:,} {one}" for one in (BETTER, TIE) if verdicts[one]]
    return f"{spectra_count(tried)} at its m/z: {', '.join(rivalled) or 'no good match'}"


def _doubts(question: Question, candidates: Sequence[Candidate], tried: Sequence[int]) -> list[str]:
    """Lines on the peptides that were not seen, and on those that may be another's relative."""
    verdicts = [Counter[str]() for _ in question.peptides]
    for one in candidates:
        verdicts[one.judged.peptide][one.verdict] += 1
    unseen = [
        f"{asked.text} ({_why_unseen(count, own)})"
        for asked, count, own in zip(question.peptides, tried, verdicts)
        if not own[SEEN]
    ]
    lines = [f"Seen nowhere: {', '.join(unseen)}"] if unseen else []
    if not question.wants_all and any(n and not own[SEEN] for n, own in zip(tried, verdicts)):
        lines.append("Without --per and --metadata, each spectrum gets a row with its verdict")
    novel = {c.asked.text for c in candidates if c.verdict == SEEN and not c.judged.is_in_database}
    if novel:
        lines.append(
            f"The proteins lack {len(novel):,} of the peptides that were seen. If they lack the "
            "sample's own proteins too, a similar peptide's spectrum may be taken for such a one"
        )
    return lines


class Sightings(Frame):
    """Where some peptides were seen: the columns of `mmindex identify --peptide`.

    Attributes:
        unseen: the peptides that were seen nowhere, as they were given.
    """

    def __init__(
        self,
        question: Question,
        candidates: Sequence[Candidate],
        files: int,
        study: Study | None,
        notes: Sequence[str],
        tried: Sequence[int] = (),
    ) -> None:
        """`candidates` are in order of peptide, and then of E-value.

        `tried` has the number of spectra at each peptide's m/z.
        """
        seen = [one for one in candidates if one.verdict == SEEN]
        texts = {one.asked.text for one in seen}
        self.unseen = [one.text for one in question.peptides if one.text not in texts]
        self._summary = [
            f"Saw {len(texts):,} of {plural(len(question.peptides), 'peptide')}, in "
            f"{spectra_count(len({one.judged.spectrum for one in seen}))} and "
            f"{len({one.file for one in seen}):,} of {plural(files, 'file')}"
        ]
        self._summary += _doubts(question, candidates, tried)
        groups = _by_group(seen, study) if study else []
        self._best = [own[0] for own in groups] if study else list(candidates)
        rows = [_of_spectrum(one, question.resolutions[0].isotopes) for one in self._best]
        further = {}
        if study:
            rows = [row | _of_group(own, study) for row, own in zip(rows, groups)]
            further = _sample_values([one.file for one in self._best], study)
        columns = GROUP_COLUMNS if study else COLUMNS
        values = {column: [row[column.name] for row in rows] for column in columns} | further
        super().__init__({column: cells_of(column, own) for column, own in values.items()}, notes)

    def summary(self) -> list[str]:
        return list(self._summary)

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.peptides.identify.sightings.page import sightings_page

        return sightings_page(self, self._best, self.summary())
