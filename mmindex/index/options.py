"""The options that shape an index."""

from collections.abc import Iterator
from typing import Any

from mmindex import option_values as kinds
from mmindex.options import Options, option


def _step(default: float, help: str, unit: str, most: float) -> Any:
    """The defaults are those of Flash entropy search."""
    number = kinds.SHARE if unit == "SHARE" else kinds.DALTONS

    def number_or_off(text: str | float) -> Any:
        return None if str(text).lower() == "off" else number.parse(str(text))

    kind = kinds.number_or_text(number_or_off).or_none()
    help = f"{help}. off, or None, leaves this out."
    return option(default, help, f"{unit}|off", kind=kind, least=0, most=most)


class IndexOptions(Options):
    reconstruct_only: bool = option(False, "Keep only the bucket table, at 3 bytes a peak.")
    lean: bool = option(
        False, "Keep only cleaned peaks, and the fields that lead back to the scan."
    )
    bucket_width: int = option(20, "The width of a bucket, in steps of 0.05 Da.", "N", least=1)
    buckets: int = option(
        2000,
        "How many buckets there are. `query` sees no peak past the last.",
        "N",
        least=1,
        most=1 << 20,
    )
    precursor_margin: float | None = _step(
        1.6, "Drop peaks above the precursor less this", "DA", 1000
    )
    merge_width: float | None = _step(0.05, "Merge peaks that are closer than this", "DA", 10)
    noise_floor: float | None = _step(
        0.01, "Drop peaks under this share of the highest", "SHARE", 1
    )
    precursor_window: float | None = option(
        None,
        "Drop peaks this near to the precursor. GNPS takes 17.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
        most=1000,
    )
    window_peaks: int | None = option(
        None,
        "Keep the N highest peaks within ±50 Da. GNPS takes 6.",
        "N",
        kind=kinds.WHOLE_NUMBER,
        least=1,
        most=1000,
    )
    top_peaks: int | None = option(
        None,
        "Keep the N highest peaks.",
        "N",
        kind=kinds.WHOLE_NUMBER,
        least=1,
        most=10**7,
        unset="all, or 50 with --lean",
    )
    intensity_power: float | None = option(
        None,
        "Raise intensities to this. 0.5 gives the cosine of GNPS.",
        "P",
        kind=kinds.NUMBER,
        least=0.05,
        most=1,
    )
    mz_power: float | None = option(
        None,
        "Multiply intensities by m/z to this. For EI, take 1.3 and --intensity-power 0.53.",
        "P",
        kind=kinds.NUMBER,
        least=0,
        most=3,
    )
    clean: bool = option(
        True, "Clean spectra and queries: cut at the precursor, merge peaks and drop noise."
    )

    def unused(self) -> Iterator[tuple[str, str]]:
        if self.reconstruct_only or not self.clean:
            why = "--reconstruct-only" if self.reconstruct_only else "--no-clean"
            for step in ("precursor_margin", "merge_width", "noise_floor"):
                yield step, f"with {why} nothing is cleaned"
        if self.reconstruct_only:
            for step in (
                "lean",
                "precursor_window",
                "window_peaks",
                "top_peaks",
                "intensity_power",
                "mz_power",
            ):
                yield step, "with --reconstruct-only nothing is cleaned"
