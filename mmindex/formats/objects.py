"""Other packages' spectra and bare arrays, recognised by their shape so that none is imported."""

import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmindex.errors import InputError, UsageError
from mmindex.formats.fields import values
from mmindex.formats.text.records import Damaged, Fields, Record, spectrum_of
from mmindex.spectra.fields import pack_fields, title_of
from mmindex.spectra.spectrum import Spectrum


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(_text(item) for item in value if item is not None)
    return "" if value is None else str(value)


def _leaves(item: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """The keys and values of nested dictionaries, without the arrays."""
    for key, value in item.items():
        parts = value if isinstance(value, list) else [value]
        if parts and all(isinstance(part, Mapping) for part in parts):
            for part in parts:
                yield from _leaves(part)
        elif value is not None and not isinstance(value, np.ndarray):
            yield str(key), value


def record_of(
    mz: ArrayLike, intensity: ArrayLike, metadata: Mapping[Any, Any], **known: Any
) -> Record:
    """A record from loosely typed values: title, precursor, charge, polarity, seconds, level."""
    columns = np.asarray(mz, np.float64), np.asarray(intensity, np.float64)
    if columns[0].ndim != 1 or columns[1].ndim != 1:
        raise ValueError("the peaks are not one-dimensional")
    fields: Fields = [(k, line) for k, v in _leaves(metadata) for line in _text(v).split("\n")]
    text = {key: _text(value).encode(errors="replace") for key, value in known.items()}
    if known["title"] is not None and _text(known["title"]) != title_of(pack_fields(fields)):
        fields.insert(0, ("title", _text(known["title"])))
    return Record(
        *columns,
        fields,
        values.number(text["precursor"]),
        values.charges(text["charge"]),
        values.polarity(text["polarity"]) or values.polarity_of_charge(text["charge"]),
        values.seconds(text["seconds"], 1),
        values.level(text["level"]),
    )


def is_peaks(item: object) -> bool:
    """Whether this is the peaks of one spectrum, and not several spectra."""
    if isinstance(item, np.ndarray):
        return item.ndim == 2
    if not isinstance(item, list | tuple) or not item:
        return False
    first = item[0]
    is_row = isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)
    return is_row and all(isinstance(cell, numbers.Real) for cell in first[:1])


def _columns(peaks: Any) -> tuple[Any, Any]:
    """Rows of m/z and intensity, or else those two columns: as a tuple of two lists always is."""
    array = np.asarray(peaks, np.float64)
    if not array.size:
        return [], []
    is_pair = isinstance(peaks, tuple) and len(peaks) == 2 and not isinstance(peaks[0], tuple)
    mz, intensity = array if is_pair or array.shape[-1] != 2 else array.T
    return mz, intensity


def _record(item: Any) -> Record:
    if isinstance(item, Mapping) and "peaks" in item:  # ms-entropy's
        mz, intensity = _columns(item["peaks"])
        metadata: Mapping[Any, Any] = {key: item[key] for key in item if key != "peaks"}
    elif isinstance(item, Mapping):  # pyteomics'
        mz, intensity, metadata = item["m/z array"], item["intensity array"], item
    elif is_peaks(item):
        (mz, intensity), metadata = _columns(item), {}
    else:  # matchms'
        mz, intensity, metadata = item.peaks.mz, item.peaks.intensities, item.metadata
    by_key = {key.lower(): value for key, value in reversed(list(_leaves(metadata)))}

    def first(*keys: str) -> Any:
        return next((by_key[key] for key in keys if by_key.get(key)), None)

    time = first("rtinseconds", "retention_time", "scan start time", "retentiontime")
    unit = getattr(time, "unit_info", None) or ""
    if time is None and (time := first("rtime", "rettime")):
        unit = "minute"
    title = first("title")
    if "id" in metadata and "m/z array" in metadata:  # pyteomics' scan of mzXML, or else of mzML
        title = f"scan={metadata['id']}" if "num" in metadata else metadata["id"]
    scan_kinds = [kind for kind in ("positive scan", "negative scan") if kind in by_key]
    return record_of(
        mz,
        intensity,
        metadata,
        title=title,
        precursor=first(
            "precursor_mz",
            "pepmass",
            "selected ion m/z",
            "isolation window target m/z",
            "precursormz",
            "precursor m/z",
        ),
        charge=first("charge", "charge state", "possible charge state", "precursorcharge"),
        polarity=first("ionmode", "polarity") or scan_kinds,
        seconds=f"{_text(time)} {unit}".strip(),
        level=first("ms level", "mslevel", "ms_level"),
    )


def as_spectrum(item: Any) -> Spectrum:
    """A Spectrum as it is, or one made of any of those."""
    if isinstance(item, Spectrum):
        return item
    try:
        return spectrum_of(_record(item), None, -1)
    except Damaged as damage:
        raise InputError(f"a spectrum has {damage.reason}") from None
    except (AttributeError, KeyError, TypeError, ValueError):
        raise UsageError(
            f"a {type(item).__name__} is no spectrum; give an mmindex.Spectrum, an array of peaks, "
            "a matchms spectrum, or a dictionary of pyteomics or ms-entropy"
        ) from None
