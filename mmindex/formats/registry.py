"""The formats that are read. Detection, `--input-format` and the manual's list follow this one.

A format's module in `readers/` has `read(reading)`, and is loaded only when it is needed.
"""

from typing import NamedTuple


class Format(NamedTuple):
    """A format, and how a file is known to be in it.

    Attributes:
        sign: a pattern, in any letter case, for the start of a line that no other format has. The
            first such line of a file decides. `\\A` ties it to the file's start.
        is_guessed: whether its module has `resembles(sample)`. Where no sign is found, those are
            asked in the order of the list.
        module: where it is not the one of its name.
    """

    name: str
    about: str
    sign: bytes = b""
    is_guessed: bool = False
    module: str = ""


_XML = rb"\A\s*(?=<)(?s:.*?)<(?:\w+:)?(?:indexed)?"
_PEAKS_KEY = rb'"(?:peaks_json|peaks|signals|spectrum|spectra|mzs?|m/z array)"\s*:\s*[\["]'
_JSON = (
    rb"\A\s*(?:\[\s*\[\s*\d|(?:\[|\{[ \t]*\n)(?s:.*?)" + _PEAKS_KEY + rb'|\{(?!"sid")'
    rb'.*?"(?:spectra|analyte_attribute_sets)"\s*:\s*[\[{])'
)
_JSON_LINES = rb'\A\s*\{\s*"sid"|\A\s*(?:(?:#|//).*\n\s*)*\{.*?' + _PEAKS_KEY

# fmt: off
FORMATS = {one.name: one for one in (
    Format("mzml", "mzML 1.1", _XML + rb"mzML\b", module="..mzml.mzml"),
    Format("mzxml", "mzXML 2 and 3", _XML + rb"(?:mzXML|msRun)\b", module="..mzml.mzxml"),
    Format("json", "The JSON of GNPS, MoNA, matchms and mzSpecLib", _JSON,
           module="..json.document"),
    Format("jsonl", "JSON Lines, as `export` and mzmine write them", _JSON_LINES,
           module="..json.lines"),
    Format("sirius", "SIRIUS's .ms", rb">(?:parentmass|collision|ms[12](?:peaks|merged)?)\b"),
    Format("massbank", "MassBank records", rb"PK\$PEAK[ \t]*:", True),
    Format("msp", "NIST's MSP and its dialects", rb"Num[ _]?Peaks[ \t]*:", True),
    Format("sptxt", "SpectraST libraries", module=".msp"),
    Format("mat", "MS-DIAL's .mat", module=".msp"),
    Format("mgf", "Mascot generic format", rb"BEGIN[ \t_]*IONS[ \t]*$", True),
    Format("mzspeclib", "mzSpecLib, as text", rb"<mzSpecLib"),
    Format("ms2", "MS2", rb"S[ \t]+\d+[ \t]+\d+\b|H[ \t]+(?:CreationDate|Extractor)"),
    Format("transitions", "Transition lists of DIA-NN, Spectronaut and OpenSWATH", is_guessed=True),
    Format("dta", "SEQUEST's DTA", rb'=====+ *".*\.dta"', True),
    Format("pkl", "Micromass PKL", is_guessed=True),
    Format("counted", "The reference program's counted queries", is_guessed=True),
    Format("peaks", "One spectrum as two columns", is_guessed=True),
    Format("mxs", "The reference program's database"),
    Format("index", "An mmindex index"),
)}
# fmt: on
