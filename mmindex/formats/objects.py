"""Spectra from matchms and pyteomics, recognised by their shape so that neither is imported."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmindex.errors import InputError, UsageError
from mmindex.formats import facts
from mmindex.formats.records import Damaged, Fields, Record, spectrum_of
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
        facts.number(text["precursor"]),
        facts.charges(text["charge"]),
        facts.polarity(text["polarity"]),
        facts.seconds(text["seconds"], 1),
        facts.level(text["level"]),
    )


def _record(item: Any) -> Record:
    if isinstance(item, Mapping):
        mz, intensity, metadata = item["m/z array"], item["intensity array"], item
    else:
        mz, intensity, metadata = item.peaks.mz, item.peaks.intensities, item.metadata
    values = {key.lower(): value for key, value in reversed(list(_leaves(metadata)))}

    def first(*keys: str) -> Any:
        return next((values[key] for key in keys if values.get(key)), None)

    time = first("rtinseconds", "retention_time", "scan start time", "retentiontime")
    unit = getattr(time, "unit_info", None) or ""
    if time is None and (time := first("rtime", "rettime")):
        unit = "minute"
    scan_kinds = [kind for kind in ("positive scan", "negative scan") if kind in values]
    return record_of(
        mz,
        intensity,
        metadata,
        title=first("title")
        if "id" not in metadata
        else f"scan={item['id']}"
        if "num" in metadata
        else metadata["id"],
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
    """A Spectrum as it is, or one made of a matchms spectrum or a pyteomics dictionary."""
    if isinstance(item, Spectrum):
        return item
    try:
        return spectrum_of(_record(item), None, -1)
    except Damaged as damage:
        raise InputError(f"a spectrum has {damage.reason}") from None
    except (AttributeError, KeyError, TypeError, ValueError):
        raise UsageError(
            f"a {type(item).__name__} is no spectrum; give an mmindex.Spectrum, a matchms "
            "spectrum or a pyteomics dictionary"
        ) from None
