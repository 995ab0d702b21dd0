"""The checks that need only one entry, and the count of what they could not check."""

from collections.abc import Iterator

from mmindex.annotation.checks import structures
from mmindex.annotation.checks.findings import Finding
from mmindex.annotation.checks.precursors import formulas_of, precursor_findings
from mmindex.annotation.compound_identity import key_blocks, unless_placeholder
from mmindex.errors import extra_needed
from mmindex.index.columns import stored_field
from mmindex.index.stored import Records
from mmindex.notes import Notes
from mmindex.spectra.adducts import read_adduct
from mmindex.spectra.formulas import read_formula
from mmindex.spectra.rows import POLARITY_NAMES

_NEEDS_RDKIT = extra_needed("that", "structures")


def _texts(records: Records, key: str) -> list[str | None]:
    texts = stored_field(records, key).tolist()
    known = {text: unless_placeholder(text) for text in set(texts)}
    return [known[text] for text in texts]


def _polarities(records: Records) -> Iterator[tuple[int, Finding]]:
    polarities = records.rows["polarity"].tolist()
    for at, (text, polarity) in enumerate(zip(_texts(records, "adduct"), polarities)):
        if (adduct := read_adduct(text)) and adduct.charge * polarity < 0:
            said = f"the polarity is {POLARITY_NAMES[polarity]}, but the adduct is {text}"
            yield at, Finding("polarity", said)


def _precursors(records: Records, notes: Notes) -> Iterator[tuple[int, Finding]]:
    """The formula of a SMILES serves where there is no other."""
    formulas, precursors = formulas_of(records), records.rows["precursor_mz"].tolist()
    texts = zip(*(_texts(records, key) for key in ("formula", "smiles", "adduct")))
    for at, (formula, smiles, adduct) in enumerate(texts):
        if not formulas[at] and (structure := structures.read_smiles(smiles)):
            formulas[at] = structure.formula
        if not read_formula(formulas[at]):
            why = "the formula cannot be read" if formula else "there is no formula"
            notes.count(f"did not check the precursor of {{}}: {why}")
        elif not precursors[at] > 0:
            notes.count("did not check the precursor of {}: there is none")
        elif not adduct:
            notes.count("allowed any usual ion as the precursor of {}: there is no adduct")
        elif not read_adduct(adduct):
            notes.count("did not check the precursor of {}: the adduct cannot be read")
    yield from precursor_findings(records, formulas).items()


def _structures(records: Records, notes: Notes) -> Iterator[tuple[int, Finding]]:
    texts = (_texts(records, key) for key in ("inchi", "smiles", "formula"))
    for at, (inchi, smiles, formula, key) in enumerate(zip(*texts, key_blocks(records))):
        of_inchi, of_smiles = structures.read_inchi(inchi), structures.read_smiles(smiles)
        if not inchi and not smiles:
            notes.count("did not check the structure of {}: there is no InChI or SMILES")
        if inchi and not of_inchi:
            notes.count("did not check the InChI of {}: it cannot be read")
        if smiles and not of_smiles:
            why = "it cannot be read" if structures.rdkit() else _NEEDS_RDKIT
            notes.count(f"did not check the SMILES of {{}}: {why}")
        if key and of_inchi and not structures.rdkit():
            notes.count(f"did not check the InChIKey of {{}}: {_NEEDS_RDKIT}")
        read = [one for one in (of_inchi, of_smiles) if one]
        findings = [structures.check_formula(one, formula) for one in read]
        findings += [structures.check_key(one, key) for one in read]
        yield from ((at, finding) for finding in findings if finding)


def entry_findings(records: Records, notes: Notes) -> list[tuple[int, Finding]]:
    """Each with its entry's place."""
    return [*_precursors(records, notes), *_polarities(records), *_structures(records, notes)]
