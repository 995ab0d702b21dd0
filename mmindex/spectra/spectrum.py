"""One spectrum."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmindex.errors import InputError, optional
from mmindex.native import Array
from mmindex.spectra import fields, peaks
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.rows import POLARITIES, POLARITY_NAMES, pack_charges, unpack_charges

Row = tuple[float, float, int, int, int, int, int]  # the members of rows.ROW


class Spectrum:
    """Peaks in order of m/z, and what is known about them. Unknown values are None.

    Args:
        mz, intensity: the peaks, in any order. They are copied, and kept as float32.
        precursor_mz: the precursor's m/z, not its mass.
        charge: the precursor's signed charge, or several if it is in doubt.
        polarity: "positive" or "negative".
        retention_time: in seconds.
        metadata: any other fields. Values are kept as text.
        source, position: the file that it came from, and its place there from 0.
    """

    __slots__ = ("_intensity", "_mz", "_query_mz", "_row", "_text", "source")

    _mz: NDArray[np.float32]
    _intensity: NDArray[np.float32]
    source: str | None
    _row: Row
    _text: bytes
    _query_mz: Array | None  # quantised, in the order that a reference query file gave

    def __init__(
        self,
        mz: ArrayLike,
        intensity: ArrayLike,
        precursor_mz: float | None = None,
        charge: int | Sequence[int] | None = None,
        *,
        title: str | None = None,
        polarity: str | None = None,
        retention_time: float | None = None,
        ms_level: int | None = None,
        metadata: Mapping[str, object] | None = None,
        source: str | None = None,
        position: int | None = None,
    ) -> None:
        try:
            columns = np.asarray(mz, np.float64), np.asarray(intensity, np.float64)
            precursor = float(precursor_mz or math.nan)
            time = math.nan if retention_time is None else float(retention_time)
            charges = [] if charge is None else [int(z) for z in np.ravel(charge) if z]
            level, place = int(ms_level or 0), -1 if position is None else int(position)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"a spectrum needs numbers: {error}") from None
        if columns[0].ndim != 1 or columns[1].ndim != 1:
            raise InputError("a spectrum's mz and intensity must be one-dimensional")
        if fault := peaks.fault_of(*columns):
            raise InputError(f"a spectrum has {fault}")
        if precursor < 0 or precursor > MAX_MZ:
            raise InputError(f"precursor_mz must be from 0 to {MAX_MZ:,}, not {precursor}")
        if polarity is not None and polarity not in POLARITIES:
            raise InputError(f"polarity must be 'positive' or 'negative', not {polarity!r}")
        first, more = pack_charges(tuple(charges))
        if charges and not first:
            raise InputError(f"a precursor cannot have the charge {charge}")
        if math.isinf(time) or not 0 <= level < 256 or not -1 <= place < 1 << 63:
            raise InputError("a spectrum's retention_time, ms_level or position is out of range")

        row = (precursor, time, place, more, first, POLARITIES.get(polarity or "", 0), level)
        text = fields.pack_fields((str(k), str(v)) for k, v in (metadata or {}).items())
        self._fill(*columns, row, text, source)
        if title is not None and title != self.title:
            self._text = fields.pack_fields([("title", str(title))]) + self._text

    def _fill(self, mz: Array, intensity: Array, row: Row, text: bytes, source: str | None) -> None:
        self._mz, self._intensity = mz.astype(np.float32), intensity.astype(np.float32)
        peaks.sort_spectrum(self._mz, self._intensity)
        self._mz.flags.writeable = False
        self.source = source
        self._row = row
        self._text = text
        self._query_mz = None

    @property
    def mz(self) -> NDArray[np.float32]:
        """In rising order, which the kernels rely on. So it can be replaced, but not written to."""
        return self._mz

    @mz.setter
    def mz(self, values: ArrayLike) -> None:
        mz = _column(values, is_mz=True)
        if (mz[1:] < mz[:-1]).any():
            raise InputError("a spectrum's mz must rise; a new Spectrum sorts the peaks for you")
        mz.flags.writeable = False
        self._mz, self._query_mz = mz, None

    @property
    def intensity(self) -> NDArray[np.float32]:
        return self._intensity

    @intensity.setter
    def intensity(self, values: ArrayLike) -> None:
        self._intensity = _column(values, is_mz=False)

    @property
    def precursor_mz(self) -> float | None:
        return None if math.isnan(self._row[0]) else self._row[0]

    @property
    def retention_time(self) -> float | None:
        """In seconds."""
        return None if math.isnan(self._row[1]) else self._row[1]

    @property
    def position(self) -> int | None:
        """The place among the spectra of its file, from 0. Damaged records keep their places."""
        return None if self._row[2] < 0 else self._row[2]

    @property
    def charges(self) -> tuple[int, ...]:
        """Every charge that the precursor may have; none if that is unknown."""
        return unpack_charges(self._row[4], self._row[3])

    @property
    def charge(self) -> int | tuple[int, ...] | None:
        """The precursor's charge, or a tuple where the file names several."""
        return self.charges if self._row[3] else self._row[4] or None

    @property
    def polarity(self) -> str | None:
        return POLARITY_NAMES.get(self._row[5])

    @property
    def ms_level(self) -> int | None:
        return self._row[6] or None

    @property
    def title(self) -> str | None:
        """The title or native id, or else the name."""
        return fields.title_of(self._text)

    @property
    def name(self) -> str | None:
        """The compound's or peptide's name, or else the title."""
        return fields.first_field(self._text, fields.NAME_KEYS)

    @property
    def metadata(self) -> dict[str, str]:
        """All fields as the file spelt them. A repeated field has one value to a line."""
        return fields.field_dict(self._text)

    def field(self, key: str) -> str | None:
        """The first value of a field. Letter case, spaces, "_" and "-" in the key do not matter.

        Common fields, such as "smiles" and "scan", are found wherever the dialect keeps them.
        """
        return fields.first_field(self._text, fields.rules_for(key))

    def __len__(self) -> int:
        """Between replacing one array and the other their lengths may differ, but not in use."""
        if len(self._mz) != len(self._intensity):
            raise InputError(f"a spectrum has {peaks.fault_of(self._mz, self._intensity)}")
        return len(self._mz)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        for name, value in state[1].items():  # release 1.0.0 pickled the arrays by public name
            setattr(self, f"_{name}" if name in ("mz", "intensity") else name, value)
        self._mz.flags.writeable = False

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        known: dict[str, Any] = {
            key: value
            for key in ("title", "precursor_mz", "charge")
            if (value := getattr(self, key)) is not None
        }
        more = "".join(f", {key}={value!r}" for key, value in known.items())
        return f"<Spectrum of {len(self._mz)} peaks{more}>"

    def _repr_svg_(self) -> str:
        from mmindex.spectra.sketch import Side, sketch

        return sketch(Side(caption(self), self.mz, self.intensity[: len(self)], {}))

    _repr_html_ = _repr_svg_

    def to_matchms(self) -> Any:
        """A matchms spectrum with these peaks and fields, and what is known under its names."""
        known = {
            "compound_name": self.name,
            "title": self.title,
            "precursor_mz": self.precursor_mz,
            "charge": self.charges[0] if len(self.charges) == 1 else None,
            "ionmode": self.polarity,
            "retention_time": self.retention_time,
            "ms_level": self.ms_level,
        }
        make, columns = optional("matchms", "to_matchms").Spectrum, (self.mz, self.intensity)
        spectrum = make(*(one.astype(float) for one in columns), self.metadata, False)
        for key, value in known.items():
            if value is not None:
                spectrum.set(key, value)
        return spectrum


def packed_fields(spectrum: Spectrum) -> bytes:
    """Its fields in the form of `fields.pack_fields`."""
    return spectrum._text


def polarity_sign(spectrum: Spectrum) -> int:
    """1, -1, or 0 if it is unknown."""
    return POLARITIES.get(spectrum.polarity or "", 0)


def caption(spectrum: Spectrum) -> str:
    precursor = spectrum.precursor_mz
    parts = spectrum.name, precursor and f"precursor {precursor:.4f}"
    return ", ".join(str(part) for part in parts if part) or "A spectrum"


def _column(values: ArrayLike, is_mz: bool) -> NDArray[np.float32]:
    """A checked copy of m/z values or of intensities."""
    try:
        column = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"a spectrum needs numbers: {error}") from None
    if column.ndim != 1:
        raise InputError("a spectrum's mz and intensity must be one-dimensional")
    other = np.ones(len(column))
    if fault := peaks.fault_of(*((column, other) if is_mz else (other, column))):
        raise InputError(f"a spectrum has {fault}")
    return column.astype(np.float32)


def unchecked_spectrum(
    mz: Array, intensity: Array, row: Row, text: bytes, source: str | None
) -> Spectrum:
    """For readers, which have checked the values and can say where a bad one stands."""
    spectrum = Spectrum.__new__(Spectrum)
    spectrum._fill(mz, intensity, row, text, source)
    return spectrum


def query_mz(spectrum: Spectrum) -> Array:
    """The quantised m/z that reconstruction looks up, in the order that its result follows."""
    return peaks.quantise_mz(spectrum.mz) if spectrum._query_mz is None else spectrum._query_mz
