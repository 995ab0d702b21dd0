"""What all pages share: the templates, the limits, and peaks as data."""

import base64
import json
import os
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from mmindex import __version__
from mmindex.native import Array
from mmindex.question import Question
from mmindex.report.scripts import import_map
from mmindex.spectra.common_fields import COMMON_FIELDS
from mmindex.spectra.fields import plain_key
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import Column

MOST_ROWS, MOST_PEAKS = 5000, 250
_MOST_PLAIN_BYTES = 2_000_000
_JSON: dict[str, Any] = {"separators": (",", ":"), "allow_nan": False}
_WORKED_OUT = ("precursor_mz", "charge", "polarity", "retention_time", "ms_level")
_DECIMALS = {
    "score": 3,
    "confidence": 2,
    "coverage": 2,
    "blank_ratio": 1,
    "retention_time": 1,
    "query_retention_time": 1,
}


class Notice(str):
    """A line of a summary that says what the page leaves out. It is highlighted."""


def _packed(data: dict[str, Any]) -> str | None:
    """Large data, compressed for dom.js to unpack. Small data stays readable."""
    text = json.dumps(data, **_JSON).encode()
    if len(text) <= _MOST_PLAIN_BYTES:
        return None
    return base64.b64encode(zlib.compress(text)).decode()


def _with_file_names(line: str, data: dict[str, Any]) -> str:
    """A line without the folders of the question's files, which the question itself tells."""
    for paths in data.get("question", {}).get("files", {}).values():
        for path in paths:
            if os.path.dirname(path) and (name := os.path.basename(path)):
                line = line.replace(path, name)
    return line


class Page(NamedTuple):
    """A report before it is written. `kind` names its template, if the name does not."""

    name: str
    summary: list[str]
    data: dict[str, Any]
    kind: str = ""

    def asking(self, question: Question | None) -> "Page":
        """This page with a statement of its question, which question.js draws."""
        if question is None:
            return self
        settings = [setting._asdict() for setting in question.settings]
        stated = {"command": self.name, "files": question.files, "settings": settings}
        return self._replace(data={**self.data, "question": stated})

    def write(self, out: BinaryIO) -> None:
        """Fill the template. Its script gets `data`, and sets users' text only as text."""
        loader = PackageLoader(__package__, "")
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        environment.policies["json.dumps_kwargs"] = _JSON
        kind = self.kind or self.name
        text = environment.get_template(f"templates/{kind}.html").render(
            name=self.name,
            kind=kind,
            modules=import_map("heading.js", f"{kind}.js"),
            summary=[
                (_with_file_names(line, self.data), isinstance(line, Notice))
                for line in self.summary
            ],
            data=self.data,
            packed=_packed(self.data),
            version=__version__,
        )
        out.write(text.encode(errors="replace"))


def meanings_of(columns: Iterable[Column]) -> dict[str, str]:
    """What a table says about its columns, for meanings.js."""
    return {column.name: column.meaning for column in columns}


def shown_columns(columns: Iterable[Column], names: Iterable[str]) -> list[tuple[str, int | None]]:
    """The name of each column to show, and its decimals if it has numbers."""
    kinds = {column.name: column.kind for column in columns}
    return [
        (name, {int: 0, float: _DECIMALS.get(name, 4)}.get(kinds[name]))
        for name in dict.fromkeys(names)
    ]


def cut_note(total: int, what: str, order: str, kept: int | None = None) -> list[str]:
    """A notice if a page cannot hold all of something. By default it keeps MOST_ROWS."""
    kept = MOST_ROWS if kept is None else kept
    if total <= kept:
        return []
    return [Notice(f"This page keeps the best {kept:,} of {total:,} {what}, by {order}")]


def shown_peaks(spectrum: Spectrum, needed: Array | None = None) -> Array:
    """The numbers of the highest peaks, and of any that are needed."""
    highest = np.argsort(-spectrum.intensity, kind="stable")[:MOST_PEAKS]
    return np.sort(highest) if needed is None else np.union1d(highest, needed)


def peaks_of(
    spectrum: Spectrum, shown: Array | None = None, below: float = MAX_MZ
) -> dict[str, Any]:
    """Heights are in percent of the highest peak below an m/z."""
    shown = shown_peaks(spectrum) if shown is None else shown
    base = float(spectrum.intensity.max(initial=0, where=spectrum.mz <= below)) or 1.0
    return {
        "mz": spectrum.mz[shown].astype(float).round(4).tolist(),
        "height": (spectrum.intensity[shown].astype(float) / base * 100).round(2).tolist(),
        "count": len(spectrum),
    }


def peaks_including(spectrum: Spectrum, needed: Sequence[Array]) -> dict[str, Any]:
    """The highest peaks, and those whose numbers are in any of the arrays."""
    return peaks_of(spectrum, shown_peaks(spectrum, np.concatenate(needed)))


def known_fields(spectrum: Spectrum) -> list[tuple[str, object]]:
    """What --filter knows of a spectrum, where it is not a stored field of that very name."""
    stored = {plain_key(key): value for key, value in spectrum.metadata.items()}
    common = ((name, spectrum.field(name)) for name in COMMON_FIELDS)
    return [
        *((name, text) for name, text in common if text and text != stored.get(plain_key(name))),
        *((name, getattr(spectrum, name)) for name in _WORKED_OUT),
    ]
