"""A search by sequence, from its runs to its table."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from mmindex.annotation.samples.study import NO_FILE, Study
from mmindex.formats.all_inputs import Progress
from mmindex.notes import Notes
from mmindex.peptides.identify.scans import spectrum_usis
from mmindex.peptides.identify.sightings.contest import LEAST_EVIDENCE, SAME_EVIDENCE, Judged
from mmindex.peptides.identify.sightings.fetching import Fetcher
from mmindex.peptides.identify.sightings.labels import LabelSurvey
from mmindex.peptides.identify.sightings.question import Question
from mmindex.peptides.identify.sightings.table import (
    BETTER,
    SEEN,
    TIE,
    WEAK,
    Candidate,
    Sightings,
)
from mmindex.peptides.jobs import Done, Job, gather
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.file_identity import display_names
from mmindex.spectra.spectrum import Spectrum


def _verdict(judged: Judged, is_significant: bool) -> str:
    rival, is_good = judged.rival, is_significant and judged.evidence > LEAST_EVIDENCE
    if rival and rival.lead < -SAME_EVIDENCE and (is_good or rival.is_sure):
        return BETTER
    if not is_good:
        return WEAK
    return TIE if rival and not rival.is_beaten else SEEN


def sightings_in(
    question: Question,
    runs: Iterable[Snapshot | Iterable[Batch]],
    judge: Callable[[Iterator[Job]], Iterable[Done[Judged]]],
    study_of: Callable[[Iterable[str]], Study] | None,
    notes: Notes,
    *,
    max_e_value: float,
    job_spectra: int,
    threads: int,
    progress: Progress | None,
) -> Sightings:
    """Each of `runs` is an index, or some files' batches. `study_of` groups the files, if asked."""
    fetcher, labels = Fetcher(question, threads), LabelSurvey()

    def fetched() -> Iterator[Spectrum]:
        for one in runs:
            if isinstance(one, Snapshot):
                yield from fetcher.from_index(one)
                labels.sample(one)
            else:
                yield from fetcher.from_batches(labels.watched(one))

    spectra = fetched()
    groups = iter(lambda: list(islice(spectra, job_spectra)), [])
    judged, _ = gather(groups, judge, notes, None, progress)
    labels.note_missed(question, notes)
    judged.sort(key=lambda one: (one.peptide, one.chance, -one.xcorr, one.spectrum, one.charge))

    names = display_names(fetcher.files)
    scans = [one.scan._replace(source=names[fetcher.origins[one.spectrum]]) for one in judged]
    from_files = {name for origin, name in names.items() if name and origin.fingerprint}
    candidates = []
    for one, scan, usi in zip(judged, scans, spectrum_usis(scans, from_files)):
        asked, e_value = (
            question.peptides[one.peptide],
            one.chance * int(fetcher.tried[one.peptide]),
        )
        verdict = _verdict(one, e_value <= max_e_value)
        usi = usi and f"{usi}:{asked.form}/{one.charge}"
        candidates.append(Candidate(asked, one, scan.source or NO_FILE, e_value, verdict, usi))
    files = list(dict.fromkeys(name or NO_FILE for name in names.values()))
    study = study_of(files) if study_of else None
    return Sightings(question, candidates, len(files), study, notes.lines(), fetcher.tried.tolist())
