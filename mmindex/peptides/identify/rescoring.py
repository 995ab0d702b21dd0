"""The features by which the candidates of a database search are ranked again."""

from collections.abc import Sequence

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.candidates import SUPPORT, Scan, mass_errors
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.learner import learnt_scores, rivals
from mmindex.peptides.identify.predictions import BASIC, Observations, distances_from_predictions
from mmindex.peptides.identify.shifts import shift_features

# Evidence is the log of the odds of one isomer over another. The weakest matches that 1% FDR
# accepts score 0, and are right with odds of about 3 to 1.
_EVIDENCE_AT_ZERO, _SCORE_PER_EVIDENCE = np.log(3), 0.25


def _plain_features(found: Array, steps: Array) -> list[Array]:
    match = found["match"]
    entry = found["entry"]
    spectra = found["spectrum"]
    support = found["support"]
    length = match["length"].astype(float)
    rival, xcorr = rivals(spectra), match["xcorr"].clip(0)
    merit, residues = -np.log10(found["e_value"]), found["residues"].astype(float)
    basic = residues[:, BASIC]
    features = [
        np.arcsinh(merit),
        match["xcorr"],
        np.arcsinh(merit - merit[rival]),
        (xcorr - xcorr[rival]) / (np.maximum(xcorr, xcorr[rival]) + 1e-6),
        np.log1p(match["sp"]),
        np.log(length),
        np.log(entry["mass"]),
        np.log1p(entry["candidates"]),
        np.log1p(entry["peaks"]),
        entry["charge"] == 1,
        entry["charge"] == 2,
        entry["charge"] > 3,
        steps != 0,
        match["mod_count"],
        *(basic[:, :2].sum(1) > missed for missed in (1, 2)),
        abs(basic.sum(1) + 1 - entry["charge"]),  # protons with no site, or sites with no proton
        *(np.sqrt(support[name]) for name in SUPPORT.names or () if name != "error"),
        *(support[name] / length for name in ("b_ions", "y_ions", "longest_y", "surprise")),
        np.arcsinh(support["surprise"] - support["surprise"][rival]),
    ]
    if match["site"].any():
        features += shift_features(spectra, match["shift"], match["site"] > 0)
    return features


def _observations(found: Array, ppm: Array, scans: Sequence[Scan]) -> Observations:
    match, numbers = found["match"], dict[str | None, int]()
    runs = np.array([numbers.setdefault(scan.source, len(numbers)) for scan in scans], int)
    return Observations(
        run=runs[found["spectrum"]] if scans else np.zeros(len(found), int),
        time=found["time"],
        mobility=found["mobility"],
        precursor_mz=found["precursor_mz"],
        charge=found["entry"]["charge"],
        mass=match["mass"],
        residues=found["residues"],
        modifications=match["mod_count"],
        precursor_error=np.where(match["site"], np.nan, ppm),
        fragment_error=found["support"]["error"],
    )


def rescored(
    database: Database, found: Array, threads: int = 1, scans: Sequence[Scan] = ()
) -> Array | None:
    """Scores, 0 at about 1% FDR and -1 for a usual decoy. None if the run is too small.

    The `scans` tell the runs apart. Of isomers only the leader competes, since the
    ions that tell them apart have already decided, and the others follow it. Decoys cannot show
    how often the wrong one of two sequences leads, so a small lead limits the score.
    """
    leaders = np.arange(len(found)) - found["rows_to_leader"]
    is_leader = found["rows_to_leader"] == 0
    own = found[is_leader]
    owners = database.proteins.owners(own["match"]["start"])
    is_decoy = (own["match"]["is_decoy"] > 0) | np.array(database.is_decoy)[owners]
    steps, ppm = mass_errors(own, database.settings)
    learnt = learnt_scores(
        _plain_features(own, steps),
        own["spectrum"],
        is_decoy,
        -np.log10(own["e_value"]),
        distances_from_predictions(_observations(own, ppm, scans)),
        threads,
    )
    if learnt is None:
        return None
    scores = np.zeros(len(found))
    ceilings = _SCORE_PER_EVIDENCE * (own["lead"] - _EVIDENCE_AT_ZERO)
    scores[is_leader] = np.minimum(learnt, ceilings)
    behind = np.nan_to_num(found["evidence"][leaders] - found["evidence"]).clip(0)
    return np.asarray(scores[leaders] - _SCORE_PER_EVIDENCE * behind)
