"""One spectrum as a JSON object: of `export`, GNPS, matchms, mzmine or MoNA."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmindex.formats.objects import record_of
from mmindex.formats.text.records import Damaged, Record
from mmindex.native import Array
from mmindex.spectra import limits

_PAIRS = ("peaks_json", "peaks", "spectrum", "signals")  # the last is mzmine's older key
_COLUMNS = (("mzs", "intensities"), ("mz", "intensities"), ("m/z array", "intensity array"))
_NOT_FIELDS = {*_PAIRS, *(key for pair in _COLUMNS for key in pair)}
_MONA_EXTRAS = {"molFile", "classification", "annotations", "score", "submitter", "tags", "library"}
NO_PEAKS = 'no "peaks", nor "mz" and "intensity" arrays of numbers'


def _fields(key: str, value: Any, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Every plain value, under its own key. MoNA writes a field as {"name": …, "value": …}."""
    if depth > limits.MAX_NESTING:
        raise Damaged(limits.DEEP_RECORD)
    if isinstance(value, dict) and "name" in value and "value" in value:
        unit = value.get("unit") or ""
        for name, text in _fields(str(value["name"]), value["value"], depth + 1):
            yield name, f"{text} {unit}".strip()
    elif isinstance(value, dict):
        for name, inner in value.items():
            if not (name in _MONA_EXTRAS and (depth or isinstance(inner, dict | list))):
                yield from _fields(name, inner, depth + 1)
    elif isinstance(value, list) and any(isinstance(one, dict | list) for one in value):
        for one in value:
            yield from _fields(key, one, depth + 1)
    elif isinstance(value, list):
        yield key, " ".join(str(one) for one in value if one is not None)
    elif value is not None:
        yield key, str(value).strip()


def _peaks(item: dict[str, Any]) -> tuple[Array, Array]:
    for mz, intensity in _COLUMNS:
        if mz in item and intensity in item:
            return np.array(item[mz], float).reshape(-1), np.array(item[intensity], float).ravel()
    pairs = item[next((key for key in _PAIRS if isinstance(item.get(key), str | list)), "peaks")]
    if isinstance(pairs, str):
        is_nested = pairs.lstrip().startswith("[")
        pairs = json.loads(pairs) if is_nested else [pair.split(":") for pair in pairs.split()]
    if pairs and isinstance(pairs[0], dict):
        pairs = [(one["mz"], one["intensity"]) for one in pairs]
    table = np.array(pairs or np.empty((0, 2)), float)
    if table.ndim != 2 or table.shape[1] != 2:
        raise ValueError
    return table[:, 0], table[:, 1]


def _as_exported(item: dict[str, Any]) -> Record:
    seconds = item.get("retention_time")
    return record_of(
        np.array(item["mz"], np.float64),
        np.array(item["intensity"], np.float64),
        dict(item.get("metadata") or {}),
        title=item.get("title"),
        precursor=item.get("precursor_mz"),
        charge=item.get("charge"),
        polarity=item.get("polarity"),
        seconds=math.nan if seconds is None else seconds,
        level=item.get("ms_level"),
    )


def parse_object(item: Any) -> Record:
    try:
        if "mz" in item and "intensity" in item:
            return _as_exported(item)
        rest = {key: value for key, value in item.items() if key not in _NOT_FIELDS}
        return Record(*_peaks(item), list(_fields("", rest)), is_told_by_fields=True)
    except RecursionError:
        raise Damaged(limits.DEEP_RECORD) from None
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise Damaged(NO_PEAKS) from None
