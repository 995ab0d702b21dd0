"""The options of each job on peptides: its own, and those that it shares with others."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mmindex import option_values as kinds
from mmindex.formats.options import ReadOptions
from mmindex.job_options import ClusterOptions, ProgressOptions, ThreadOptions
from mmindex.options import NO_FLAG, option
from mmindex.peptides.denovo.options import ComposeOptions as ComposeOptions
from mmindex.peptides.denovo.options import DenovoOptions
from mmindex.peptides.identify.options import IdentifyOptions, PeptideOptions
from mmindex.peptides.submass.options import SubmassOptions

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input
    from mmindex.peptides.proteins import Proteins


def several(value: Any) -> tuple[Any, ...]:
    """The values of an option that may be repeated."""
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)


class SpectraJobOptions(ReadOptions, ClusterOptions, ProgressOptions):
    keep_spectra: bool = option(
        False, "Keep them in a temporary file, for reports and libraries.", flag=NO_FLAG
    )


class IdentifyJobOptions(IdentifyOptions, SpectraJobOptions):
    fdr: float | None = option(
        None,
        "Keep only targets with a q-value up to Q, in every table.",
        "Q",
        kind=kinds.SHARE,
        least=0,
        most=1,
    )
    more_fasta: "Input | Proteins | Iterable[Input | Proteins] | None" = option(
        None,
        "Also search these proteins, such as contaminants.",
        "FILE",
        flag="--fasta",
        kind=kinds.PROTEINS.repeated(),
    )
    reporters: str | None = option(
        None,
        "Add the intensities of these reporter ions to the matches and proteins.",
        choices=("auto", "tmt6", "tmt11", "tmt16", "tmt18", "itraq4", "itraq8"),
    )
    peptide: "str | os.PathLike[str] | Iterable[str | os.PathLike[str]]" = option(
        (),
        "Ask where this peptide was seen: ProForma, or a file with one on each line. "
        "--fixed-mod applies to the sites for which it gives no modification.",
        "SEQUENCE",
        kind=kinds.PATH.repeated(),
    )
    per: str | None = option(
        None,
        "One row for each --peptide and file, or value of a --metadata column.",
        "source|COLUMN",
        kind=kinds.TEXT,
    )
    metadata: "Input | None" = option(
        None, "A table with a row for each sample's file.", "TABLE", kind=kinds.INPUT_FILE
    )
    max_e_value: float = option(
        0.01, "The highest E-value at which a --peptide counts as seen.", "E", least=0
    )

    @property
    def is_by_sequence(self) -> bool:
        return not self.given().keys().isdisjoint(("peptide", "per", "metadata", "max_e_value"))


class DigestJobOptions(PeptideOptions, ThreadOptions, ProgressOptions):
    force: bool = option(False, "Replace the index if it exists.")


class DenovoJobOptions(DenovoOptions, SpectraJobOptions):
    fasta: "Input | Proteins | None" = option(
        None, "Look the confident tags up in these proteins.", "FILE", kind=kinds.PROTEINS
    )


class SubmassJobOptions(SubmassOptions, ThreadOptions):
    pass
