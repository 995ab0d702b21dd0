"""The bodies of the requests that start jobs, and of the answers about them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, Field, create_model

from mmindex.api import serving
from mmindex.options import Options
from mmindex.service import bodies, job_limits
from mmindex.service.jobs import State

_MOST_MODIFICATIONS = 20
# The settings of `identify` that matter to a search by sequence. None of them names a file.
_PEPTIDE_SETTINGS = (
    "per",
    "max_e_value",
    "precursor_tolerance",
    "precursor_offset",
    "fragment_offset",
    "flanks",
    "losses",
    "top_peaks",
    "min_peaks",
    "enzyme",
    "missed_cleavages",
    "semi",
    "max_variable_mods",
    "clip_methionine",
    "min_length",
    "max_length",
    "min_mass",
    "max_mass",
    "decoy_prefix",
)

_COMPOUND_SETTINGS = (
    "per",
    "blank",
    "fdr",
    "analogs",
    "min_score",
    "polarity",
    "tolerance",
    "precursor_tolerance",
)

Texts = Annotated[list[bodies.Text], Field(fail_fast=True), bodies.ONE_OR_SEVERAL]


class WithUploads(bodies.Queries):
    uploads: list[bodies.Text] = Field(
        [],
        max_length=job_limits.FILES,
        fail_fast=True,
        description="The ids of uploads, in place of the above.",
    )

    def options(self) -> dict[str, Any]:
        return {name: one for name, one in super().options().items() if name != "uploads"}


class SearchJob(WithUploads, bodies.Search):
    pass


class AnnotateJob(WithUploads, bodies.Annotate):
    pass


class _Compounds(bodies.Body):
    compound: Texts = Field(
        min_length=1,
        max_length=job_limits.COMPOUNDS,
        description="Each is a name, an InChIKey or a formula.",
    )
    runs: bodies.Text = Field(description="The name of the index to look in.")


def _fields(job: type[Options], names: Sequence[str]) -> dict[str, Any]:
    return {name: bodies.field_of(job.declared[name]) for name in names}


def _peptide_fields() -> dict[str, Any]:
    declared = serving.IdentifyJobOptions.declared
    fields = _fields(serving.IdentifyJobOptions, _PEPTIDE_SETTINGS)
    for name in ("fixed_mods", "variable_mods"):
        one = declared[name]
        fields[name] = (
            Texts,
            Field([one.default], max_length=_MOST_MODIFICATIONS, description=one.help),
        )
    for name in ("isotope_errors", "fragment_bin"):
        one = declared[name]
        fields[name] = bodies.Text | int | float, Field(one.default, description=one.help)
    return fields


class _Peptides(bodies.Body):
    peptide: Texts = Field(
        min_length=1, max_length=job_limits.PEPTIDES, description="Each in ProForma."
    )


if TYPE_CHECKING:
    CompoundJob = _Compounds
    PeptideJob = _Peptides
else:
    CompoundJob = create_model(
        "CompoundJob",
        __base__=_Compounds,
        **_fields(serving.AnnotateJobOptions, _COMPOUND_SETTINGS),
    )
    PeptideJob = create_model("PeptideJob", __base__=_Peptides, **_peptide_fields())


class Uploaded(BaseModel):
    id: str = Field(description="For the `uploads` of one job.")
    name: str
    bytes: int


class Status(BaseModel):
    id: str
    index: str
    version: str | None = Field(description="Of the index, once the job has started.")
    question: str
    state: State
    done: int = Field(description="The spectra that have been searched.")
    total: int | None = Field(description="The spectra to search, if that is known.")
    rows: int | None = Field(description="Of the whole result, once it is there.")
    notes: list[str] = Field(description="What was skipped or had to be interpreted.")
    error: str | None = Field(description="Why the job failed.")
    field: str | None = Field(description="The part of the request that is at fault.")
