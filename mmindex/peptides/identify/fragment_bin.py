"""Choosing the fragment bin from the mass accuracy of confident matches."""

from typing import Any

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.settings import from_keywords
from mmindex.peptides.proteins import Proteins
from mmindex.spectra.spectrum import Spectrum

COARSE_BIN, FINE_BIN = 1.0005, 0.02
FIRST_SPECTRA = 6000  # the start of the input, from which the sample is taken
_SAMPLE_SPECTRA, _FEWEST_MEASURED = 600, 10


def has_accurate_fragments(candidates: Array) -> bool | None:
    """Whether confident matches have their fragments within 0.02 Da; None if they are too few."""
    sure = candidates[(candidates["e_value"] < 0.01) & (candidates["match"]["is_decoy"] == 0)]
    return (
        None
        if len(sure) < _FEWEST_MEASURED
        else bool(np.median(sure["support"]["exact_share"]) > 0.7)
    )


def measured_bin(
    proteins: Proteins, given: dict[str, Any], spectra: list[Spectrum], threads: int
) -> tuple[float, str]:
    """The width that suits some spectra, and a remark that gives the reason."""
    database = Database(
        proteins, from_keywords(given | {"fragment_bin": COARSE_BIN, "open": False})
    )
    sample = spectra[:: len(spectra) // _SAMPLE_SPECTRA + 1]
    is_accurate = has_accurate_fragments(
        search_batch(database, sample, 0, threads)[0][0].candidates
    )
    why = {
        True: "the fragments lie within 0.02 Da",
        False: "the fragments are not accurate",
        None: "too few spectra could be measured",
    }
    width = FINE_BIN if is_accurate else COARSE_BIN
    return width, f"Took a fragment bin of {width:g}: {why[is_accurate]}"
