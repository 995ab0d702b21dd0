"""A result in each form that a client may ask for. None of them shows a path of the server."""

import json
from typing import Any, BinaryIO, NamedTuple

from mmindex.api import serving
from mmindex.service.openapi import NOTES_HEADER
from mmindex.service.served_indexes import ServedIndex

VERSION_HEADER = "X-Index-Version"
MEDIA_TYPES = {
    "json": "application/json",
    "view": "application/json",
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
    "report": "text/html",
}
_NOTES_BYTES = 3000  # proxies refuse an answer with more than 4 kB of headers
_KEY_OF_ROWS = {
    "search": "hits",
    "annotate": "answers",
    "compound": "answers",
    "find": "spectra",
    "peptide": "sightings",
}


def notes_header(notes: list[str]) -> dict[str, str]:
    """A table has no place for notes, so they go in a header, as a JSON list."""
    told = list[str]()
    for note in notes:
        if len(json.dumps([*told, note])) <= _NOTES_BYTES:
            told.append(note)
    if left_out := len(notes) - len(told):
        told.append(f"notes that do not fit here: {left_out}; the format json has them all")
    return {NOTES_HEADER: json.dumps(told)}


class Answer(NamedTuple):
    """A result, with the question and the version of the index that gave it."""

    served: ServedIndex
    version: str
    question: str
    result: serving.Result

    @property
    def notes(self) -> list[str]:
        return [self.served.without_paths(line) for line in self.result.notes]

    def headers(self, format: str) -> dict[str, str]:
        headers = {VERSION_HEADER: self.version}
        if format in ("csv", "tsv"):
            headers |= notes_header(self.notes)
        elif format == "report":
            headers["Content-Disposition"] = f'attachment; filename="{self.question}.html"'
        return headers

    def write(self, out: BinaryIO, format: str) -> None:
        if format == "report":
            page = serving.page_for_clients(self.result, self.served.without_paths)
            page._replace(summary=[*page.summary, *self.notes]).write(out)
        elif format == "view":
            out.write(json.dumps(self._view()).encode())
        elif format == "json":
            out.write(b'{"%s": ' % _KEY_OF_ROWS[self.question].encode())
            self.result.write(out, format)
            notes, version = json.dumps(self.notes), json.dumps(self.version)
            out.write(f', "notes": {notes}, "version": {version}}}'.encode())
        else:
            self.result.write(out, format)

    def _view(self) -> dict[str, Any]:
        """What the reports' script needs to show the result."""
        page = serving.page_for_clients(self.result, self.served.without_paths)
        total = len(self.result)
        return {
            **page.data,
            "kind": page.kind or page.name,
            "summary": page.summary,
            "notes": self.notes,
            "version": self.version,
            "total_rows": total,
            "is_cut": len(page.data["rows"]) < total,
        }
