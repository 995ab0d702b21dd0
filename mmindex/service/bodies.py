"""The bodies of requests.

A body has the options of its job, if their kind is one of `serving.SERVED_KINDS`, and its filter.
"""

import functools
import io
import operator
from array import array
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model

import mmindex
from mmindex.api import serving
from mmindex.options import Option, Options
from mmindex.service import limits, text_sizes
from mmindex.service.limits import Refusal

Text = Annotated[str, Field(max_length=200)]
Peaks = Annotated[list[float], Field(max_length=limits.PEAKS, fail_fast=True)]
PackedPeaks = Annotated[Peaks, AfterValidator(lambda peaks: array("d", peaks))]
Format = Literal["json", "csv", "tsv", "view", "report"]
Sign = Literal["positive", "negative"]
Model = TypeVar("Model", bound="Body")

ONE_OR_SEVERAL = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
_MOST_REPEATS = 100
Filter = Annotated[str, Field(max_length=limits.FILTER_CHARACTERS)]
Filters = Annotated[
    list[Filter],
    Field(max_length=limits.FILTERS, fail_fast=True),
    ONE_OR_SEVERAL,
]
_COMPRESSED_STARTS = ("BZh", "PK", "P*M")  # bzip2, zip and Zstandard


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def options(self) -> dict[str, Any]:
        """The job's options that the request gave."""
        names = self.model_fields_set - Queries.model_fields.keys() - Formatted.model_fields.keys()
        return {name: getattr(self, name) for name in names}


class OneSpectrum(Body):
    mz: PackedPeaks
    intensity: PackedPeaks
    precursor_mz: float | None = None
    charge: int | None = None
    polarity: Sign | None = None
    title: Text | None = None

    def spectrum(self) -> mmindex.Spectrum:
        return mmindex.Spectrum(
            self.mz,
            self.intensity,
            self.precursor_mz,
            self.charge,
            polarity=self.polarity,
            title=self.title,
        )


class Formatted(Body):
    format: Format = Field("json", description="view is for the page, and report is an HTML file.")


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
    version: Text | None = Field(None, description="Of the index that gave the `sid`.")

    def queries(self, index: mmindex.Index) -> list[mmindex.Spectrum]:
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
                return [one.spectrum() for one in self.spectra]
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
        """A blank line is put before text that could pass for a compressed file."""
        if text.startswith(_COMPRESSED_STARTS):
            text = f"\n{text}"
        content = text.encode(errors="replace")
        text_sizes.check_before_reading(content)
        file = io.BytesIO(content)
        read = mmindex.read(file, mz_units="da", strict=True, precursor_mz=self.precursor_mz)
        spectra = text_sizes.within_limits(read)
        for one in spectra:
            one.source = None
        return spectra

    def is_light(self) -> bool:
        """Whether this is one small spectrum. A peak takes about ten characters of text."""
        size = len(self.mz or ()) + len(self.text or "") // 10
        return not self.spectra and size <= limits.LIGHT_PEAKS


def field_of(one: Option) -> tuple[Any, Any]:
    """An option's type and its default, as pydantic takes them."""
    types = [Text if each is str else each for each in one.kind.json_types]
    field_type: Any = functools.reduce(operator.or_, types)
    default, bounds = one.default, dict[str, Any]()
    if one.choices:
        field_type = Literal[tuple(one.choices)]
    elif one.kind.repeats:
        field_type, default = list[field_type], list(default)
        bounds = {"max_length": _MOST_REPEATS, "fail_fast": True}
    elif field_type in (int, float):
        largest = limits.HITS if field_type is int else limits.NUMBER
        bounds = {"ge": max(one.least, -limits.NUMBER), "le": min(one.most, largest)}
    if one.may_be_none:
        field_type = field_type | None
    return field_type, Field(default, description=one.help, **bounds)


def _with_options(job: type[Options]) -> Callable[[type[Model]], type[Model]]:
    """Give a body a field for each option of the job that a request may set."""
    fields: dict[str, Any] = {
        name: field_of(one) for name, one in serving.served_options(job).items()
    }
    if one := job.declared.get("filter"):
        fields["filter"] = Filters, Field([], description=one.help)
    return lambda body: create_model(body.__name__, __base__=body, **fields)


@_with_options(serving.SearchTableOptions)
class Search(Queries, Formatted):
    if TYPE_CHECKING:  # the options that the routes themselves read
        top: int
        per: str | None
        shift_by_charge: bool
        filter: list[str]


@_with_options(serving.AnnotateJobOptions)
class Annotate(Queries, Formatted):
    pass


@_with_options(serving.QueryOptions)
class Query(Queries):
    pass


@_with_options(serving.FindJobOptions)
class Find(Formatted):
    pass
