"""What the uploads of a job hold. They are measured against the limits before any search."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmindex.api import serving
from mmindex.errors import InputError
from mmindex.service import job_limits
from mmindex.service.limits import Refusal
from mmindex.service.uploads import Upload, gib

_TABLE_ENDING = re.compile(r"\.(csv|tsv|tab|txt)\b", re.IGNORECASE)


class Contents(NamedTuple):
    """The files of spectra, their spectra and peaks in all, and any feature table beside them."""

    files: list[Upload]
    spectra: int
    peaks: int
    feature_table: Upload | None


def _unpacked_sizes(uploads: Sequence[Upload]) -> dict[Upload, int]:
    sizes, total = dict.fromkeys(uploads, 0), 0
    for upload in uploads:
        for size in serving.unpacked_sizes(upload):
            serving.check_stop()
            sizes[upload] += size
            total += size
            if total > job_limits.UNPACKED_BYTES:
                most = gib(job_limits.UNPACKED_BYTES)
                why = f"{upload.name}: the files unpack to more than {most}, which is the limit"
                raise Refusal(413, "uploads", why)
    return sizes


def _table_without_spectra(
    uploads: Sequence[Upload], options: serving.PeakListOptions
) -> Upload | None:
    tables = (one for one in uploads if _TABLE_ENDING.search(one.name))
    return next((one for one in tables if not serving.starts_with_spectra(one, options)), None)


def _samples_in(table: Upload, size: int) -> int:
    """For a table in which no spectra were found."""
    if size > job_limits.TABLE_BYTES:
        most = f"{job_limits.TABLE_BYTES >> 20} MiB"
        why = f"{table.name}: it holds no spectra, and a feature table may have only {most}"
        raise Refusal(413, "uploads", why)
    try:
        return serving.samples_of_feature_table(table)
    except InputError as error:
        raise Refusal(422, "uploads", f"{error}. It holds no spectra either") from None


def _refuse_if_feature_table(table: Upload, size: int) -> None:
    try:
        _samples_in(table, size)
    except Refusal:
        return
    why = f"{table.name}: this is a feature table; give it together with the file of its spectra"
    raise Refusal(422, "uploads", why)


def _counted(files: Sequence[Upload], options: serving.PeakListOptions) -> tuple[int, int]:
    spectra = peaks = 0
    for batch in serving.batch_sizes(files, options):
        spectra += batch.spectra
        peaks += batch.peaks
        if spectra > job_limits.SPECTRA or peaks > job_limits.PEAKS:
            most = f"{job_limits.SPECTRA:,} spectra and {job_limits.PEAKS:,} peaks"
            raise Refusal(422, "uploads", f"the limits are {most} in all; send fewer at a time")
    return spectra, peaks


def _rewind(uploads: Sequence[Upload]) -> None:
    for upload in uploads:
        upload.seek(0)


def contents_of(
    uploads: Sequence[Upload], precursor_mz: float | None, takes_features: bool
) -> Contents:
    """With `takes_features`, a table that holds no spectra is the feature table of the others."""
    sizes, options = _unpacked_sizes(uploads), serving.PeakListOptions(precursor_mz=precursor_mz)
    files, table, samples = list(uploads), None, 0
    if takes_features and (table := _table_without_spectra(uploads, options)):
        if len(uploads) == 1:
            _refuse_if_feature_table(table, sizes[table])
            table = None  # a faulty list of peaks, whose reader will say what is wrong
        else:
            samples = _samples_in(table, sizes[table])
            files.remove(table)
    _rewind(files)
    spectra, peaks = _counted(files, options)
    if spectra * samples > job_limits.AREAS:
        why = f"{spectra:,} spectra in {samples:,} samples are over {job_limits.AREAS:,} areas"
        raise Refusal(422, "uploads", f"{why}, which is the limit")
    _rewind(uploads)
    return Contents(files, spectra, peaks, table)
