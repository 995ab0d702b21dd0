"""The settings of a search, as a SpectrumIdentificationProtocol."""

from mmindex.peptides.enzymes import ENZYMES
from mmindex.peptides.identify.exports.mzid.document import DALTON, PPM, Document
from mmindex.peptides.identify.exports.sequences import known_modification
from mmindex.peptides.identify.settings import IdentifySettings, fragment_tolerance
from mmindex.peptides.modifications import Modification

SOFTWARE_ID = "mmindex"

# The enzymes that the vocabulary names. The rule that was used is written beside the name.
_ENZYME_TERMS = {
    "trypsin": "Trypsin",
    "trypsin/p": "Trypsin/P",
    "lys-c": "Lys-C",
    "lys-c/p": "Lys-C/P",
    "lys-n": "Lys-N",
    "arg-c": "Arg-C",
    "asp-n": "Asp-N",
    "glu-c": "V8-DE",
    "chymotrypsin": "Chymotrypsin",
    "pepsin": "PepsinA",
    "cnbr": "CNBr",
    "none": "unspecific cleavage",
}


def _write_modification(document: Document, modification: Modification, is_fixed: bool) -> None:
    mass, residues, terminus = modification
    with document.element(
        "SearchModification",
        fixedMod=is_fixed,
        massDelta=round(mass, 6),
        residues=" ".join(residues) or ".",
    ):
        if terminus:
            whose = "protein" if terminus.startswith("protein") else "peptide"
            rule = f"modification specificity {whose} {terminus.removeprefix('protein-')}"
            document.term_in("SpecificityRules", rule)
        document.modification(known_modification(mass, residues[:1]))


def _write_enzyme(document: Document, settings: IdentifySettings, id: str) -> None:
    digest = settings.digest
    has_sites = digest.enzyme != "none"
    about = {"missedCleavages": digest.missed_cleavages, "semiSpecific": digest.semi}
    with (
        document.element("Enzymes"),
        document.element("Enzyme", id=id, **(about if has_sites else {})),
    ):
        if has_sites:
            document.text("SiteRegexp", "(?<=[{}])(?=[{}])".format(*ENZYMES[digest.enzyme]))
        with document.element("EnzymeName"):
            if digest.enzyme in _ENZYME_TERMS:
                document.term(_ENZYME_TERMS[digest.enzyme])
            else:
                document.empty("userParam", name=digest.enzyme)


def _write_tolerance(
    document: Document, tag: str, below: float, above: float, unit: tuple[str, str]
) -> None:
    with document.element(tag):
        document.term("search tolerance plus value", round(above, 6), unit)
        document.term("search tolerance minus value", round(below, 6), unit)


def _write_tolerances(document: Document, settings: IdentifySettings) -> None:
    half_bin, (daltons, fraction) = settings.model.width / 2, settings.tolerance
    reach = fragment_tolerance(settings) if settings.is_library else half_bin
    _write_tolerance(document, "FragmentTolerance", reach, reach, DALTON)
    if settings.shifts:
        low, high = settings.shifts
        _write_tolerance(document, "ParentTolerance", abs(low), high, DALTON)
    else:
        size, unit = (fraction * 1e6, PPM) if fraction else (daltons, DALTON)
        _write_tolerance(document, "ParentTolerance", size, size, unit)


def write_threshold(document: Document, term: str, fdr: float | None) -> None:
    document.term_in("Threshold", "no threshold" if fdr is None else term, fdr)


def write_protocol(
    document: Document, id: str, settings: IdentifySettings, fdr: float | None
) -> None:
    is_library = settings.is_library
    with document.element(
        "SpectrumIdentificationProtocol", id=id, analysisSoftware_ref=SOFTWARE_ID
    ):
        document.term_in("SearchType", "spectral library search" if is_library else "ms-ms search")
        with document.element("AdditionalSearchParams"):
            for term in (
                "no special processing",
                "parent mass type mono",
                "fragment mass type mono",
            ):
                document.term(term)
            low, high = settings.isotopes
            document.own_values(
                {
                    "fragment_bin": settings.model.width,
                    "isotope_errors": ",".join(map(str, range(low, high + 1))),
                    "precursor_offset_ppm": settings.precursor_offset,
                    "max_variable_mods": settings.most_mods,
                }
            )
        if settings.fixed or settings.variable_as_given:
            with document.element("ModificationParams"):
                for modification in settings.fixed:
                    _write_modification(document, modification, True)
                for modification in settings.variable_as_given:
                    _write_modification(document, modification, False)
        if not is_library:
            _write_enzyme(document, settings, f"{id}_enzyme")
        _write_tolerances(document, settings)
        write_threshold(document, "PSM-level global FDR", fdr)
