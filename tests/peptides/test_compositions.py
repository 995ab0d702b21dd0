import math
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

import mmindex
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.compositions import CompositionIndex
from mmindex.peptides.denovo.settings import settings_of

from support import cli, refusal

pytestmark = pytest.mark.kernel
RESIDUES = alphabet.residues(settings_of().fixed_mods, settings_of().variable_mods)


@pytest.fixture(scope="module")
def small():
    """(exact mass, name, permutations) of every composition below 398 Da."""
    found = []
    for size in range(1, 7):
        for some in combinations_with_replacement(RESIDUES, size):
            if (mass := sum(token.mass for token in some)) < 398:
                counts = Counter(map(str, some))
                name = " ".join(f"{key}{counts[key]}" for key in sorted(counts))
                orders = math.factorial(size) // math.prod(map(math.factorial, counts.values()))
                found.append((Fraction(f"{mass:.11f}"), name, orders))
    return found


@pytest.mark.parametrize("resolution", [1, 7, 100, 10_000])
def test_ambiguities_equal_brute_force(small, resolution):
    expected = np.zeros(397 * resolution + 1)
    for mass, _, orders in small:
        if mass * resolution < len(expected):
            expected[math.floor(mass * resolution)] += orders
    assert np.array_equal(CompositionIndex(RESIDUES, resolution, 397).ambiguity, expected)


def test_a_composition_is_binned_by_its_exact_mass():
    """Seventeen G weigh 969.3649 Da. Rounding each down to 57.02 would give bin 96,934."""
    index = CompositionIndex(RESIDUES[:1])
    assert np.flatnonzero(index.ambiguity)[-1] == 96_936


def test_compositions_equal_brute_force(small):
    random = np.random.default_rng(0)
    for _ in range(60):
        mass = float(small[random.integers(len(small))][0]) + random.normal(0, 0.02)
        tolerance = min(random.choice([0.005, 0.05, 3]), abs(398 - mass))
        expected = {name: orders for m, name, orders in small if abs(m - mass) <= tolerance}
        found = mmindex.compose(mass, tolerance, limit=0)
        assert {row.composition: row.permutations for row in found} == expected
        assert found.total == len(found) == len(expected)
        errors = [abs(row.error) for row in found]
        assert errors == sorted(errors)
        assert list(mmindex.compose(mass, tolerance, limit=3)) == found[:3]


def test_the_index_and_the_listing_agree_at_a_large_mass():
    found = mmindex.compose(900.445, 0.005, limit=0)
    assert sum(row.permutations for row in found) == CompositionIndex(RESIDUES).ambiguity[90_044]
    assert len({row.composition for row in found}) == found.total > 100


def test_millions_of_answers_give_a_count_and_the_first_few():
    done = cli("compose", 2000, "--limit", 4)
    assert done.stdout.splitlines()[0] == "composition\tmass\terror\tpermutations"
    assert len(done.stdout.splitlines()) == 5
    assert int(done.stderr.split()[0].replace(",", "")) > 10**6


def test_modified_residues_and_meanings_of_mass():
    assert [row.composition for row in mmindex.compose(147.0354, 0.001)] == ["M[+15.9949]1"]
    assert (
        mmindex.compose(166.9984, 0.001, variable_mods="Phospho")[0].composition == "S[+79.9663]1"
    )
    assert mmindex.compose(147.1128, 0.001, mass_as="mh")[0] == ("K1", 147.112804, -4e-6, 1)
    assert mmindex.compose(1, 5).total == 0


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("0", "over 0"),
        ("nan", "over 0"),
        ("9000", "at most 3,000"),
        ("2000 --limit 0", "give a limit"),
        ("200 --tolerance 50Da", "at most 10 Da"),
        ("200 --variable-mod Acetyl", "no termini"),
        ("200 --variable-mod G-50", "20 Da or more"),
    ],
)
def test_bad_usage(arguments, why):
    assert why in refusal("compose", *arguments.split(), status=2)
