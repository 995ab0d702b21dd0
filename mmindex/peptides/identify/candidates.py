"""The best candidates of each spectrum as one array, between searching and ranking."""

from typing import NamedTuple

import numpy as np

from mmindex.native import Array, struct_dtype
from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.database import MATCH
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.spectra.identity import Place

ENTRY = struct_dtype("mm_search_entry")


class Scan(NamedTuple):
    """What a match repeats of its spectrum."""

    source: str | None
    position: int | None
    title: str | None
    scan: str | None
    retention_time: float | None
    place: Place | None = None
    stored_usi: str | None = None


STANDING = struct_dtype("mm_standing")
SUPPORT = struct_dtype("mm_support")
CANDIDATE = np.dtype(
    [
        *(
            (name, "f8")
            for name in ("e_value", "cn", "delta_cn", "precursor_mz", "time", "mobility")
        ),
        *(
            ("spectrum", "i8"),
            ("evidence", "f8"),  # these three as in mm_standing
            ("lead", "f8"),
            ("site_probability", "f8"),
            ("rows_to_leader", "i8"),  # how far above it the best of its isomers stands
            ("entry", ENTRY),
            ("match", MATCH),
            ("support", SUPPORT),
            ("residues", "u1", 26),
        ),
    ]
)


class Searched(NamedTuple):
    """Some spectra's best candidates, by spectrum and then by E-value."""

    candidates: Array
    scans: list[Scan]


def mass_errors(candidates: Array, settings: IdentifySettings) -> tuple[Array, Array]:
    """The isotope steps, and what is left in ppm. A shift takes up all of the difference."""
    observed = candidates["entry"]["mass"]
    mass = candidates["match"]["mass"]
    is_plain = candidates["match"]["site"] == 0
    steps = np.rint((observed - mass) / ISOTOPE_STEP).clip(*settings.isotopes) * is_plain
    return steps.astype(int), np.where(
        is_plain, (observed - steps * ISOTOPE_STEP - mass) / mass * 1e6, 0
    )
