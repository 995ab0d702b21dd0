"""What a summary says where the FDR holds for the accepted matches, but not for a part of them."""

from collections import defaultdict
from collections.abc import Sequence

from mmindex.errors import plural
from mmindex.peptides.identify.error_rates import (
    TELLING_LENGTH,
    decoy_weights,
    is_short,
    is_within,
    percent,
)
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.run_names import named_runs

_FEWEST_DECOYS = 3  # fewer cannot show that some matches are less reliable than the rest
_WORSE = 3  # some matches get a caution if their error rate is so many times the FDR


def cautions(best: Sequence[Match], weight: float, fdr: float, is_library: bool) -> list[str]:
    """Of short peptides, of single runs, and of spectra that repeat a few peptides."""
    weight_of = decoy_weights(best, weight)
    passed = [match for match in best if is_within(match, fdr)]

    def false_share(part: Sequence[Match]) -> float:
        """As the decoys tell it, or 0 if they are too few to."""
        decoys = [match for match in part if match.is_decoy]
        if not _FEWEST_DECOYS <= len(decoys) < len(part):
            return 0
        return min(sum(map(weight_of, decoys)) / (len(part) - len(decoys)), 1)

    lines, at_rate = [], f"Caution: at {percent(fdr)} FDR"
    if (share := false_share([*filter(is_short, passed)])) > _WORSE * fdr:
        advice = "" if is_library else f"; --min-length {TELLING_LENGTH} leaves them out"
        lines.append(
            f"{at_rate}, about {share:.0%} of the matches with under {TELLING_LENGTH} residues are "
            f"false{advice}"
        )
    of_run: dict[str | None, list[Match]] = defaultdict(list)
    for match in passed:
        of_run[match.source].append(match)
    if poor := [run for run, own in of_run.items() if false_share(own) > _WORSE * fdr]:
        lines.append(
            f"{at_rate} over all runs, more than {percent(_WORSE * fdr)} of the matches of "
            f"{named_runs(poor)} are false; run_q_value judges each run alone"
        )
    sequences = {match.form.sequence for match in passed if not match.is_decoy}
    if sequences and len(sequences) * fdr * _WORSE < min(weight, 1):
        lines.append(
            f"{at_rate}, the matches have only {plural(len(sequences), 'peptide')}. Repeated "
            "spectra are right or wrong together, so many more of them may be false"
        )
    return lines
