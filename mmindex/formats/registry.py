"""The formats that are read. Detection, `--input-format` and the manual's list follow this one.

A format's module has `read(reading)`, and is loaded only when it is needed.
"""

from typing import NamedTuple


class Format(NamedTuple):
    """A format, and how a file is known to be in it.

    Attributes:
        module: the name of its reader, below `mmindex.formats`.
        sign: a pattern, in any letter case, for the start of a line that no other format has. The
            first such line of a file decides. `\\A` ties it to the file's start.
        is_guessed: whether its module has `resembles(head)`. Where no sign is found, those are
            asked in the order of the list.
    """

    name: str
    module: str
    about: str
    sign: bytes = b""
    is_guessed: bool = False


_XML = rb"\A\s*(?=<)(?s:.*?)<(?:\w+:)?(?:indexed)?"
_PEAKS_KEY = rb'"(?:peaks_json|peaks|signals|spectrum|spectra|mzs?|m/z array)"\s*:\s*[\["]'
_JSON = (
    rb"\A\s*(?:\[\s*\[\s*\d|(?:\[|\{[ \t]*\n)(?s:.*?)" + _PEAKS_KEY + rb'|\{(?!"sid")'
    rb'.*?"(?:spectra|analyte_attribute_sets)"\s*:\s*[\[{])'
)
_JSON_LINES = rb'\A\s*\{\s*"sid"|\A\s*(?:(?:#|//).*\n\s*)*\{.*?' + _PEAKS_KEY

_ALL = (
    Format("mzml", "mzml.mzml", "mzML 1.1", _XML + rb"mzML\b"),
    Format("mzxml", "mzml.mzxml", "mzXML 2 and 3", _XML + rb"(?:mzXML|msRun)\b"),
    Format("json", "json.document", "The JSON of GNPS, MoNA, matchms and mzSpecLib", _JSON),
    Format("jsonl", "json.lines", "JSON Lines, as `export` and mzmine write them", _JSON_LINES),
    Format(
        "sirius",
        "readers.sirius",
        "SIRIUS's .ms",
        rb">(?:parentmass|collision|ms[12](?:peaks|merged)?)\b",
    ),
    Format(
        "massbank", "readers.massbank", "MassBank records", rb"PK\$PEAK[ \t]*:", is_guessed=True
    ),
    Format(
        "msp",
        "readers.msp",
        "NIST's MSP and its dialects",
        rb"Num[ _]?Peaks[ \t]*:",
        is_guessed=True,
    ),
    Format("sptxt", "readers.msp", "SpectraST libraries"),
    Format("mat", "readers.msp", "MS-DIAL's .mat"),
    Format(
        "mgf", "readers.mgf", "Mascot generic format", rb"BEGIN[ \t_]*IONS[ \t]*$", is_guessed=True
    ),
    Format("mzspeclib", "readers.mzspeclib", "mzSpecLib, as text", rb"<mzSpecLib"),
    Format(
        "ms2", "readers.ms2", "MS2", rb"S[ \t]+\d+[ \t]+\d+\b|H[ \t]+(?:CreationDate|Extractor)"
    ),
    Format(
        "transitions",
        "readers.transitions",
        "Transition lists of DIA-NN, Spectronaut and OpenSWATH",
        is_guessed=True,
    ),
    Format("dta", "readers.dta", "SEQUEST's DTA", rb'=====+ *".*\.dta"', is_guessed=True),
    Format("pkl", "readers.pkl", "Micromass PKL", is_guessed=True),
    Format(
        "counted", "readers.counted", "The reference program's counted queries", is_guessed=True
    ),
    Format("peaks", "readers.peaks", "One spectrum as two columns", is_guessed=True),
    Format("mxs", "readers.mxs", "The reference program's database"),
    Format("index", "readers.index", "An mmindex index"),
)
FORMATS = {one.name: one for one in _ALL}
