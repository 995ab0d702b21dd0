"""The order of a command's flags in `--help`: the everyday ones, then the rest under headings.

Only `--help` and the reference page load this module.
"""

import click

Section = tuple[str, list[click.Option]]

EVERYDAY_HEADING = "Everyday options"
OTHER_HEADING = "Other options"
_WIDEST_FLAG = 26  # a longer one gets a line of its own

# The flags that each command shows first. A command that is not here has too few for headings.
EVERYDAY = {
    "build": "output force lean",
    "add": "dedupe allow-repeats",
    "verify": "chemistry repair output",
    "annotate": "output report top analogs fdr tolerance precursor-tolerance",
    "identify": "output report fdr peptides proteins variable-mod open",
    "digest": "output force enzyme fixed-mod variable-mod",
    "denovo": "output report top fasta gaps",
    "search": "output report mode score top min-score tolerance",
    "find": "output report fragment loss precursor-mz tolerance filter",
    "query": "output format min-matches",
    "serve": "port metadata fasta",
    "network": "output report library min-score consensus features",
    "consensus": "output members precursor-tolerance rt-tolerance",
    "submass": "output tolerance as enzyme rank",
}

# Where every other flag goes, in whichever command. Headings and flags are shown in this order.
HEADINGS = {
    "Output": """
        output format report fields query-fields peptides proteins shifts write-library
        reporters nodes members rank gaps exact-text
    """,
    "Which results to keep": """
        top first fdr named min-confidence min-score min-matches min-intensity filter polarity
        precursor-delta max-delta max-component explained
    """,
    "Libraries and databases": "library standards fasta decoy-prefix no-decoys",
    "Samples and groups": """
        compound peptide max-e-value per metadata features blank aggregate matrix
    """,
    "Tolerances": """
        tolerance fragment-bin fragment-offset precursor-tolerance precursor-offset isotope-errors
        rt-tolerance ri-tolerance
    """,
    "Peptides and modifications": """
        enzyme missed-cleavages semi fixed-mod variable-mod max-variable-mods no-common-mods
        no-clip-methionine min-length max-length min-mass max-mass open shift-range masses alphabet
    """,
    "Scoring": """
        score mode shift-by-charge no-auto preset instrument no-rescore flanks losses
    """,
    "Algorithm": "method beam ion resolution index-mass algorithm block indices tables",
    "What the index holds": """
        dedupe allow-repeats corrections lean reconstruct-only bucket-width buckets
    """,
    "Cleaning spectra": """
        no-clean precursor-margin merge-width noise-floor precursor-window window-peaks top-peaks
        min-peaks intensity-power mz-power
    """,
    "Reading spectra": """
        input-format ms-level no-centroid strict query-polarity precursor-mz mz-units
    """,
    "Access from other machines": "host token-file public allow-host allow-origin",
    "Running the job": "threads scheduler scratch resume force help",
}


def name_of(flag: click.Option) -> str:
    """Its first long spelling, without the dashes."""
    return next(one for one in flag.opts if one.startswith("--")).removeprefix("--")


def sections(command: click.Command, context: click.Context) -> list[Section]:
    """Every visible flag once. One that has no heading comes last, and a test names it."""
    flags = [one for one in command.get_params(context) if isinstance(one, click.Option)]
    left = {name_of(one): one for one in flags if not one.hidden}
    if command.name not in EVERYDAY:
        return [("Options", list(left.values()))]
    found = [
        (heading, [left.pop(name) for name in names.split() if name in left])
        for heading, names in {EVERYDAY_HEADING: EVERYDAY[command.name], **HEADINGS}.items()
    ]
    found.append((OTHER_HEADING, list(left.values())))
    return [(heading, own) for heading, own in found if own]


def write_flags(
    command: click.Command, context: click.Context, formatter: click.HelpFormatter
) -> None:
    """The meanings start in one column under all headings."""
    rows = {
        heading: [row for one in own if (row := one.get_help_record(context))]
        for heading, own in sections(command, context)
    }
    widths = (len(flag) for own in rows.values() for flag, _ in own)
    width = max(one for one in widths if one <= _WIDEST_FLAG)
    for heading, own in rows.items():
        with formatter.section(heading):
            formatter.write_dl([(flag.ljust(width), text) for flag, text in own], col_max=width)
