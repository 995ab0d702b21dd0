import math
from itertools import combinations, pairwise

import numpy as np
import pytest

import mmindex
from mmindex.peptides.denovo.ambiguity import AmbiguitySequencer, best_ladders
from mmindex.peptides.denovo.settings import settings_of
from mmindex.peptides.peptide import unmodified

from support import shared

pytestmark = pytest.mark.kernel
SEQUENCER = AmbiguitySequencer(settings_of("ambiguity"))


def explanations(gap):
    """Definition 4.1.3.5, to the letter."""
    index, middle = SEQUENCER.index.ambiguity, math.floor(gap * 100)
    if middle > 100_000:
        return gap / 1000 * index[-200:].max()
    return min(
        (count for count in index[max(middle - 25, 0) : middle + 26] if count), default=math.inf
    )


def ambiguity(nodes, ladder):
    cost = sum(math.log(explanations(nodes[j] - nodes[i])) for i, j in pairwise((0, *ladder)))
    return (1 + cost) / 2 ** len(ladder)


def random_nodes(random, count):
    ladder = random.choice([57.02, 71.04, 113.08, 128.09, 227.13, 1100.6], count // 2).cumsum()
    noise = random.uniform(1, ladder[-1], count - len(ladder))
    return np.sort([0, *ladder + random.normal(0, 0.1, len(ladder)), *noise])


@pytest.mark.parametrize("seed", range(25))
def test_the_programme_equals_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    nodes = random_nodes(random, 2 + seed % 9)
    ladders = (c for size in range(2, len(nodes)) for c in combinations(range(1, len(nodes)), size))
    expected = sorted(filter(math.isfinite, (ambiguity(nodes, ladder) for ladder in ladders)))[:7]
    found = best_ladders(SEQUENCER.costs(nodes), 7)
    assert [value for value, _ in found] == pytest.approx(expected)
    assert [ambiguity(nodes, ladder) for _, ladder in found] == pytest.approx(expected)
    assert len({tuple(ladder) for _, ladder in found}) == len(found)


def finished_best_first_search(costs):
    """The ambiguity of every ladder that grows, peak by peak, from the empty one."""
    cost_of, pending = {(0,): 0.0}, [(0,)]
    while pending:
        ladder = pending.pop()
        for added in set(range(len(costs))) - set(ladder):
            grown = tuple(sorted((*ladder, added)))
            if grown not in cost_of:
                cost = sum(costs[above][below] for below, above in pairwise(grown))
                if math.isfinite(cost):
                    cost_of[grown] = cost
                    pending.append(grown)
    return sorted((1 + cost) / 2 ** (len(k) - 1) for k, cost in cost_of.items() if len(k) > 2)


def test_the_programme_equals_the_finished_best_first_search():
    random = np.random.default_rng(0)
    for _ in range(10):
        costs = SEQUENCER.costs(random_nodes(random, 14))
        expected = finished_best_first_search(costs.tolist())[:3]
        assert [value for value, _ in best_ladders(costs, 3)] == pytest.approx(expected)


def ladder_spectrum(sequence, series, missing=()):
    peptide = unmodified(sequence)
    mz = [mz for own, number, _, mz in peptide.ions() if own == series and number not in missing]
    return mmindex.Spectrum(mz, np.ones(len(mz)), peptide.mass() / 2 + 1.007276, 2)


@pytest.mark.parametrize("ion", "by")
def test_either_series_is_read_from_n_to_c(ion):
    (answer,) = mmindex.denovo(ladder_spectrum("PEPTLDEK", ion), "ambiguity", 1, ion=ion)
    assert (answer.peptide, answer.score) == ("PEPTLDEK", pytest.approx(1 / 2**7, 0.01))


def test_a_step_with_several_explanations_is_a_gap():
    (answer,) = mmindex.denovo(ladder_spectrum("PESTLNDEK", "y", [6]), "ambiguity", 1)
    assert answer.form.sequence == "PEXLXDEK"
    assert [shift for shift in answer.form.shifts if shift] == pytest.approx(
        [188.08, 114.043], abs=0.001
    )
    assert answer.residue_confidence[3:5] == (1, 0.5)


def test_the_spectrum_of_the_thesis():
    found = mmindex.denovo(shared("data/formats/lutefisk/Qtof_ELVISLIVESK.dta"), "ambiguity")
    assert any(answer.peptide.endswith("]VLSLLVESK") for answer in found)
