"""Isobaric labels (TMT and iTRAQ), and telling them from the reporter ions of some spectra."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mmindex.native import Array
from mmindex.peptides.modifications import Modification
from mmindex.spectra.rows import PROTON
from mmindex.spectra.spectrum import Spectrum

SPLIT_TOLERANCE = 0.003  # under half of the 0.0063 between an N channel and its C channel
ACCURATE_TOLERANCE = 0.012  # leaves out the ions of arginine at 115.087 and 129.113
COARSE_TOLERANCE = 0.4  # for an ion trap

_SAME_LABEL = 0.01  # in Da
_FEWEST_SPECTRA = 5
_LABELLED_SHARE = 0.4  # of the spectra that reach down to the reporters
_USED_SHARE, _COARSE_USED_SHARE = 0.3, 0.7  # of the labelled spectra
_WEAKEST = 0.03  # of the base peak, for the strongest reporter
_IMPURITY = 0.2  # the most that a reagent adds to the channel 1 Da above its own
_NEARBY = np.arange(103, 141) + 0.12  # the whole masses that show a spectrum's background


class Label(NamedTuple):
    """A kit of reagents.

    Attributes:
        mz: the reporter ion of each channel.
        mass: what the label adds to lysine and to the N-terminus.
        modification: the same, as `fixed_mods` takes it.
    """

    name: str
    channels: tuple[str, ...]
    mz: tuple[float, ...]
    mass: float
    modification: str

    @property
    def is_split(self) -> bool:
        """Whether two channels share a whole mass, so that they need high resolution."""
        return len({round(mz) for mz in self.mz}) < len(self.mz)

    @property
    def tolerance(self) -> float:
        """How far a reporter of an accurate spectrum may lie from its m/z."""
        return SPLIT_TOLERANCE if self.is_split else ACCURATE_TOLERANCE

    def is_among(self, modifications: Iterable[Modification]) -> bool:
        return any(abs(one.mass - self.mass) < _SAME_LABEL for one in modifications)

    def missed_by_search(self) -> str:
        """What a note says of a run that shows this label."""
        return (
            f"there are reporter ions of {self.name}, but the search had no such label; "
            f"--fixed-mod {self.modification} adds it"
        )


_TMT = {
    "126": 126.127726, "127N": 127.124761, "127C": 127.131081, "128N": 128.128116,
    "128C": 128.134436, "129N": 129.131471, "129C": 129.137790, "130N": 130.134825,
    "130C": 130.141145, "131N": 131.138180, "131C": 131.144500, "132N": 132.141535,
    "132C": 132.147855, "133N": 133.144890, "133C": 133.151210, "134N": 134.148245,
    "134C": 134.154565, "135N": 135.151600,
}  # fmt: skip
# Early six-plex kits had 127C and 129C. The tolerance takes those in too.
_TMT6 = {name[:3]: _TMT[name] for name in ("126", "127N", "128C", "129N", "130C", "131N")}
_ITRAQ = {
    "113": 113.107325, "114": 114.110680, "115": 115.107715, "116": 116.111069,
    "117": 117.114424, "118": 118.111459, "119": 119.114814, "121": 121.121524,
}  # fmt: skip


def _label(name: str, ions: dict[str, float], part: slice, mass: float, modification: str) -> Label:
    return Label(name, tuple(ions)[part], tuple(ions.values())[part], mass, modification)


LABELS = {
    label.name: label
    for label in (
        _label("tmt6", _TMT6, slice(6), 229.162932, "TMT6plex"),
        _label("tmt11", _TMT, slice(11), 229.162932, "TMT6plex"),
        _label("tmt16", _TMT, slice(16), 304.207146, "TMTpro"),
        _label("tmt18", _TMT, slice(18), 304.207146, "TMTpro"),
        _label("itraq4", _ITRAQ, slice(1, 5), 144.102063, "iTRAQ4plex"),
        _label("itraq8", _ITRAQ, slice(8), 304.205360, "iTRAQ8plex"),
    )
}


class HasPeaks(Protocol):
    @property
    def mz(self) -> Array: ...
    @property
    def intensity(self) -> Array: ...


def strongest_peaks(
    spectra: Sequence[HasPeaks], targets: Sequence[float] | Array, tolerance: float
) -> tuple[Array, Array]:
    """The m/z and the intensity of the strongest peak near each target, a row for each spectrum.

    The targets ascend, and a peak counts only for the nearest. Both are 0 where there is no peak.
    """
    wanted = np.asarray(targets)
    found_mz, found = np.zeros((2, len(spectra), len(wanted)))
    if not spectra:
        return found_mz, found
    mz = np.concatenate([one.mz for one in spectra])
    intensity = np.concatenate([one.intensity for one in spectra])
    ends = np.cumsum([len(one.mz) for one in spectra])
    peaks = np.flatnonzero((mz >= wanted[0] - tolerance) & (mz <= wanted[-1] + tolerance))
    peaks = peaks[np.argsort(intensity[peaks], kind="stable")]  # the last one written stays
    columns = ((wanted[1:] + wanted[:-1]) / 2).searchsorted(mz[peaks])
    is_near = (np.abs(mz[peaks] - wanted[columns]) <= tolerance) & (intensity[peaks] > 0)
    peaks, columns = peaks[is_near], columns[is_near]
    rows = ends.searchsorted(peaks, side="right")
    found_mz[rows, columns], found[rows, columns] = mz[peaks], intensity[peaks]
    return found_mz, found


def detected(spectra: Iterable[Spectrum]) -> Label | None:
    """The smallest kit that explains the reporter ions of a sample, or None if it shows none.

    Where the sample holds MS3 scans, they are asked first.
    """
    sample = [one for one in spectra if one.ms_level != 1 and len(one.mz)]
    ms3 = [one for one in sample if (one.ms_level or 2) > 2]
    ms2 = [one for one in sample if (one.ms_level or 2) == 2]
    for scans in (ms3, ms2):
        low = [one for one in scans if one.mz.min() < _NEARBY[-1]]
        for family in (_tmt, _itraq):
            if len(low) >= _FEWEST_SPECTRA and (label := family(low)):
                return label
    return None


def _labelled(
    spectra: list[Spectrum], smallest: Label, largest: Label
) -> tuple[list[Spectrum], float]:
    """The spectra that show a family's reporters, and the tolerance for them; none if few do.

    Two channels are enough where the m/z is accurate. At low resolution, immonium ions fall on
    single channels, so four must stand out from the masses around them.
    """
    floor = _WEAKEST * np.array([one.intensity.max() for one in spectra])
    accurate = strongest_peaks(spectra, largest.mz, ACCURATE_TOLERANCE)[1]
    nearby = strongest_peaks(spectra, _NEARBY, COARSE_TOLERANCE)[1]
    is_channel = np.isin(_NEARBY.round(), np.round(smallest.mz))
    coarse = nearby[:, is_channel]
    background = np.maximum(floor, 2 * np.quantile(nearby[:, ~is_channel], 0.6, axis=1))
    is_accurate = (np.count_nonzero(accurate, axis=1) >= 2) & (accurate.max(axis=1) >= floor)
    is_coarse = np.count_nonzero(coarse > background[:, None], axis=1) >= 4
    shows, tolerance = is_accurate, ACCURATE_TOLERANCE
    if is_accurate.mean() < 0.7 * is_coarse.mean():  # some coarse peaks are accurate by chance
        shows, tolerance = is_coarse, COARSE_TOLERANCE
    if shows.mean() < _LABELLED_SHARE:
        return [], tolerance
    return [one for one, is_shown in zip(spectra, shows) if is_shown], tolerance


def _used(spectra: list[Spectrum], targets: Sequence[float] | Array, tolerance: float) -> Array:
    """Whether each channel holds a sample, and not just an impurity of the channels beside it."""
    found = strongest_peaks(spectra, targets, tolerance)[1]
    is_beside = np.abs(np.abs(np.subtract.outer(targets, targets)) - 1) < 0.1
    beside = (found[:, None, :] * is_beside).max(axis=2)
    least = np.maximum(_IMPURITY * beside, 0.002 * found.max(axis=1, keepdims=True))
    share = _USED_SHARE
    if tolerance == COARSE_TOLERANCE:  # any fragment may lie there
        least, share = _IMPURITY * found.max(axis=1, keepdims=True), _COARSE_USED_SHARE
    return np.asarray((found > least).mean(axis=0) >= share)


def _has_heavier_tag(spectra: list[Spectrum], light: Label, heavy: Label, tolerance: float) -> bool:
    """Whether the ion of the whole label is that of the heavier of two kits."""
    tags = [light.mass + PROTON, heavy.mass + PROTON]
    found = strongest_peaks(spectra, tags, tolerance)[1]
    return bool((found[:, 1] > found[:, 0]).mean() > 0.5)


def _tmt(sample: list[Spectrum]) -> Label | None:
    spectra, tolerance = _labelled(sample, LABELS["tmt6"], LABELS["tmt18"])
    if not spectra:
        return None
    whole = _used(spectra, 126.1277 + 1.0027 * np.arange(10), tolerance)  # 126 to 135
    split = dict(zip(_TMT, _used(spectra, LABELS["tmt18"].mz, SPLIT_TOLERANCE)))
    if whole[6:].any() or _has_heavier_tag(spectra, LABELS["tmt6"], LABELS["tmt16"], tolerance):
        return LABELS["tmt18" if whole[9] or (split["134N"] and split["134C"]) else "tmt16"]
    # One peak that wanders between two channels does not make a pair.
    pairs = strongest_peaks(spectra, LABELS["tmt11"].mz[1:], SPLIT_TOLERANCE)[1].reshape(-1, 5, 2)
    is_paired = (pairs.min(axis=2) > 0).mean(axis=0) >= _USED_SHARE
    is_used = np.reshape([*split.values()][1:11], (5, 2)).all(axis=1)
    return LABELS["tmt11" if (is_paired & is_used).any() else "tmt6"]


def _itraq(sample: list[Spectrum]) -> Label | None:
    small, large = LABELS["itraq4"], LABELS["itraq8"]
    spectra, tolerance = _labelled(sample, small, large)
    if not spectra:
        return None
    used = _used(spectra, large.mz, tolerance)
    has_more = used[0] or used[5:].any()
    return large if has_more or _has_heavier_tag(spectra, small, large, tolerance) else small
