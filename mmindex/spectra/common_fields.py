"""The fields that most libraries have, each under one name, and where the dialects keep them.

A rule is a plain key, and after a ":" the marker that the wanted text follows within that field's
value. The first rule that finds something wins. Some markers are special:

    #id=    what follows "id=", if it starts with a digit; NIST's libraries write Id=mascot
    /       the peptide of a name such as PEPTIDEK/2
    *       the value, unless it is GNPS's placeholder *..*
    @       the value, if it is an id of Progenesis QI, such as 1.52_250.1234m/z
    ~       the value, if it names electron ionisation
"""


def _in_comments(*markers: str) -> list[str]:
    return [f"{key}:{marker}=" for marker in markers for key in ("comments", "comment")]


# fmt: off
COMMON_FIELDS: dict[str, tuple[str, ...]] = {
    "name": ("name", "compoundname", "ch$name", "libraryspectrumname"),
    "smiles": (
        "smiles", "ch$smiles", "isomericsmiles", "canonicalsmiles", "smilesformula",
        *_in_comments("smiles", "computed smiles"),
    ),
    "inchikey": (
        "inchikey", "inchikeysmiles", "inchikeyinchi", "inchiaux", *_in_comments("inchikey"),
    ),
    "inchi": ("inchi", "ch$iupac", *_in_comments("inchi")),
    "formula": (
        "formula", "ch$formula", "molecularformula", "formulasmiles", "formulainchi",
        *_in_comments("molecular formula", "formula"),
    ),
    "adduct": (
        "adduct", "precursortype", "adductionformula", "adductionname", "ion",
        *_in_comments("precursor type", "adduct"),
    ),
    "collision_energy": (
        "collisionenergy", "normalizedcollisionenergy", "nce", "ce",
        *_in_comments("collision energy", "collisionenergy", "collision_energy", "nce", "ce"),
    ),
    "instrument": (
        "instrument", "ac$instrument", "sourceinstrument", "instrumentname", "instrumentmodel",
        *_in_comments("instrument", "inst"), "instrumenttype", "ac$instrumenttype",
    ),
    "scan": (
        "scan", "scans", "scannumber", "scans[0]", "firstscan", "title:scan=", "title:scanid=",
        "title:spectrum=", *_in_comments("scan"),
    ),
    "feature_id": (
        "featureid", "rowid", "alignmentid", "name:#id=", "title:#id=", "comment:peakid=",
        "comment:#id=", "comment:@",
    ),
    "peptide": (
        "peptide", "seq:*", "sequence", "peptidesequence", "strippedpeptide", "strippedsequence",
        "strippedpeptidesequence", "proformapeptidoformsequence",
        "proformapeptidoformionnotation:/", "name:/", "libraryspectrumname:/",
    ),
}
# fmt: on

# A library entry has one of these. Its scan number is that of the run that it was taken from.
LIBRARY_ENTRY_KEYS = ("spectrumid", "db#", "accession", "sourcefile", "libraryspectrumkey")
# All that `identity.py` looks at.
ID_RULES = (*COMMON_FIELDS["scan"], *COMMON_FIELDS["feature_id"], "title", *LIBRARY_ENTRY_KEYS)
