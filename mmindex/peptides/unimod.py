"""Modifications of Unimod that peptides are written with, by name, number or rounded mass."""

import functools

from mmindex.peptides.modifications import named_masses, unimod_numbers

# Those beyond the ones that a search names: the number and the monoisotopic mass. Where a rounded
# mass fits several, the first is meant.
_FURTHER = {
    "Label:13C(6)15N(2)": (259, 8.014199),
    "Label:13C(6)15N(4)": (267, 10.008269),
    "Label:13C(6)": (188, 6.020129),
    "Label:2H(4)": (481, 4.025107),
    "Label:13C(5)15N(1)": (268, 6.013809),
    "Label:13C(6)15N(1)": (695, 7.017164),
    "Label:13C(9)15N(1)": (269, 10.027228),
    "Label:13C(3)15N(1)": (1297, 4.007099),
    "Label:2H(3)": (262, 3.01883),
    "Label:18O(1)": (258, 2.004246),
    "Label:18O(2)": (193, 4.008491),
    "Pyro-carbamidomethyl": (26, 39.994915),
    "Carboxymethyl": (6, 58.005479),
    "Trimethyl": (37, 42.04695),
    "Trioxidation": (345, 47.984744),
    "Dehydrated": (23, -18.010565),
    "Dehydro": (374, -1.007825),
    "Didehydro": (401, -2.01565),
    "Nitro": (354, 44.985078),
    "Nitrosyl": (275, 28.990164),
    "Sulfo": (40, 79.956815),
    "Cysteinyl": (312, 119.004099),
    "Glutathione": (55, 305.068156),
    "Nethylmaleimide": (108, 125.047679),
    "Pyridylethyl": (31, 105.057849),
    "Biotin": (3, 226.077598),
    "Carboxy": (299, 43.989829),
    "Ethyl": (280, 28.0313),
    "Propionyl": (58, 56.026215),
    "Butyryl": (1289, 70.041865),
    "Crotonyl": (1363, 68.026215),
    "Malonyl": (747, 86.000394),
    "Succinyl": (64, 100.016044),
    "Gluratylation": (1848, 114.031694),
    "hydroxyisobutyryl": (1849, 86.036779),
    "Benzoyl": (136, 104.026215),
    "Myristoyl": (45, 210.198366),
    "Palmitoyl": (47, 238.229666),
    "Farnesyl": (44, 204.187801),
    "GeranylGeranyl": (48, 272.250401),
    "Lipoyl": (42, 188.032956),
    "Hex": (41, 162.052824),
    "HexNAc": (43, 203.079373),
    "dHex": (295, 146.057909),
    "ADP-Ribosyl": (213, 541.06111),
    "Phosphoadenosine": (405, 329.05252),
    "LRGG": (535, 383.228103),
    "HNE": (53, 156.11503),
    "Guanidinyl": (52, 42.021798),
    "Met-loss": (765, -131.040485),
    "Met-loss+Acetyl": (766, -89.02992),
    "Dethiomethyl": (526, -48.003371),
    "Trp->Kynurenin": (351, 3.994915),
    "Delta:H(2)C(2)": (254, 26.01565),
    "Dimethyl:2H(4)": (199, 32.056407),
    "Dimethyl:2H(4)13C(2)": (510, 34.063117),
    "Dimethyl:2H(6)13C(2)": (330, 36.07567),
    "Acetyl:2H(3)": (56, 45.029395),
    "ICAT-C": (105, 227.126991),
    "ICAT-C:13C(9)": (106, 236.157185),
    "ICAT-D": (13, 442.224991),
    "ICAT-D:2H(8)": (12, 450.275205),
    "ICPL": (365, 105.021464),
    "mTRAQ": (888, 140.094963),
    "mTRAQ:13C(3)15N(1)": (889, 144.102063),
    "mTRAQ:13C(6)15N(2)": (1302, 148.109162),
    "TMT": (739, 224.152478),
    "TMT2plex": (738, 225.155833),
    "TMTpro_zero": (2017, 295.189592),
    "iodoTMT6plex": (1342, 329.226595),
    "Thiazolidine": (1009, 12.0),
    "Iodo": (129, 125.896648),
    "Cation:Fe[III]": (1870, 52.911464),
}


@functools.cache
def _by_name() -> dict[str, float]:
    further = {name: mass for name, (_, mass) in _FURTHER.items()}
    return {name.lower(): mass for name, mass in {**named_masses(), **further}.items()}


@functools.cache
def _by_number() -> dict[int, float]:
    named = {number: named_masses()[name] for name, number in unimod_numbers().items()}
    return named | dict(_FURTHER.values())


def mass_of_name(name: str) -> float | None:
    """Letter case does not matter."""
    return _by_name().get(name.lower())


def mass_of_number(number: int) -> float | None:
    return _by_number().get(number)


def unrounded(mass: float, tolerance: float) -> float | None:
    """The mass of the commonest modification that lies so near."""
    return next((known for known in _by_name().values() if abs(known - mass) <= tolerance), None)
