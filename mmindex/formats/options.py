"""The options of reading spectra."""

from collections.abc import Iterable

from mmindex import option_values as kinds
from mmindex.formats.registry import FORMATS
from mmindex.options import Options, as_in, option

Levels = int | str | Iterable[int] | None


class ReadOptions(Options):
    input_format: str | None = option(
        None, "The format of the spectra.", "NAME", choices=tuple(FORMATS), unset="by the content"
    )
    ms_level: Levels = option(
        None,
        "The MS levels to take, such as 1, 2,3 or all.",
        "LEVELS",
        kind=kinds.LIST_OF_WHOLE_NUMBERS,
        unset="all but a run's MS1",
    )
    centroid: bool = option(True, "Centroid scans that are in profile mode.")
    strict: bool = option(False, "Stop at a damaged record, and do not skip it.")
    precursor_mz: float | None = option(
        None, "The precursor of a bare peak list.", "MZ", kind=kinds.NUMBER, least=1, most=1e6
    )


class PeakListOptions(ReadOptions):
    """For jobs to which a bare list of peaks is of use."""

    mz_units: str | None = option(
        None,
        "What the m/z of a bare peak list are. auto takes whole numbers as quantised (m/z × 20).",
        choices=("auto", "da", "quantised"),
        unset="da",
    )


class QuantisedReadOptions(PeakListOptions):
    """For jobs that read the reference program's queries."""

    mz_units: str | None = as_in(
        PeakListOptions, "mz_units", default="auto", kind=kinds.CHOICE.or_none(), unset=""
    )
