"""The bodies of requests.

Their options come from the jobs' classes, but for any that names a file.
"""

import io
from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

import mmindex
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.api.options import QueryOptions
from mmindex.formats.options import PeakListOptions
from mmindex.options import Option, Options
from mmindex.search.options import FindJobOptions, SearchTableOptions
from mmindex.service import limits
from mmindex.service.limits import Refusal

Text = Annotated[str, Field(max_length=200)]
Peaks = Annotated[list[float], Field(max_length=limits.PEAKS)]
Sign = Literal["positive", "negative"]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class OneSpectrum(Body):
    mz: Peaks
    intensity: Peaks
    precursor_mz: float | None = None
    charge: int | None = None
    polarity: Sign | None = None
    title: Text | None = None

    def made(self) -> mmindex.Spectrum:
        return mmindex.Spectrum(
            self.mz,
            self.intensity,
            self.precursor_mz,
            self.charge,
            polarity=self.polarity,
            title=self.title,
        )


class Formatted(Body):
    format: Literal["json", "csv", "tsv", "view"] = Field(
        "json", description="view is for the page."
    )


class Queries(Body):
    """One of: `mz` and `intensity`; `spectra`; `text`; or `sid`."""

    mz: Peaks | None = None
    intensity: Peaks | None = None
    precursor_mz: float | None = Field(
        None, gt=0, le=1e6, description="Also for a bare list in `text`."
    )
    charge: int | None = None
    query_polarity: Sign | None = None
    spectra: list[OneSpectrum] | None = Field(
        None, min_length=1, max_length=limits.SPECTRA, description="A batch."
    )
    text: str | None = Field(None, description="A file of spectra, in any format that is text.")
    sid: int | None = Field(None, description="A stored spectrum.")

    def made(self, index: mmindex.Index) -> list[mmindex.Spectrum]:
        given = [
            name for name in ("mz", "spectra", "text", "sid") if getattr(self, name) is not None
        ]
        if len(given) != 1 or (self.mz is None) != (self.intensity is None):
            raise Refusal(422, "mz", "give mz and intensity, or else one of spectra, text and sid")
        try:
            if self.sid is not None:
                return [index[self.sid]]
            if self.text is not None:
                return self._read(self.text)
            if self.spectra:
                return [one.made() for one in self.spectra]
            return [
                mmindex.Spectrum(
                    self.mz or [],
                    self.intensity or [],
                    self.precursor_mz,
                    self.charge,
                    polarity=self.query_polarity,
                )
            ]
        except mmindex.InputError as error:
            raise Refusal(422, given[0], str(error).replace("<stream>: ", "")) from None

    def _read(self, text: str) -> list[mmindex.Spectrum]:
        """A blank line comes first, so that the text cannot pass for a compressed file."""
        file = io.BytesIO(
            b"\n" * text.startswith(("BZh", "PK", "P*M")) + text.encode(errors="replace")
        )
        read = mmindex.read(file, mz_units="da", strict=True, precursor_mz=self.precursor_mz)
        spectra = list(islice(read, limits.SPECTRA + 1))
        if len(spectra) > limits.SPECTRA or any(len(one) > limits.PEAKS for one in spectra):
            raise Refusal(
                422, "text", f"the limits are {limits.SPECTRA:,} spectra of {limits.PEAKS:,} peaks"
            )
        for one in spectra:
            one.source = None
        return spectra

    def is_light(self) -> bool:
        size = len(self.mz or ()) + len(self.text or "") // 10
        return not self.spectra and size <= limits.LIGHT_PEAKS


def _field(one: Option) -> tuple[Any, Any]:
    kind: Any = Literal[tuple(one.choices)] if one.choices else one.kind
    bounds: dict[str, Any] = {}
    if one.repeats:
        kind, bounds = list[Text] if kind is str else list[float], {"max_length": 100}
    elif kind is str:
        kind = Text | float if one.metavar == "T" else Text
    elif kind in (int, float):
        bounds = {
            "ge": max(one.least, -limits.HITS * 10),
            "le": min(one.most, limits.HITS * (1 if kind is int else 10)),
        }
    kind = kind | None if one.default is None else kind
    return kind, Field(
        list(one.default) if one.repeats else one.default, description=one.help, **bounds
    )


def _model(name: str, options: type[Options], *bases: type[Body]) -> Any:
    fields: dict[str, Any] = {
        key: _field(one)
        for key, one in options.declared.items()
        if one.flag and one.metavar != "FILE" and key not in PeakListOptions.declared
    }
    return create_model(name, __base__=bases, **fields)


def options_of(body: Body) -> dict[str, Any]:
    """The job's options that the request gave."""
    names = body.model_fields_set - Queries.model_fields.keys() - {"format"}
    return {name: getattr(body, name) for name in names}


Search = _model("Search", SearchTableOptions, Queries, Formatted)
Annotate = _model("Annotate", AnnotateJobOptions, Queries, Formatted)
Query = _model("Query", QueryOptions, Queries)
Find = _model("Find", FindJobOptions, Formatted)
