"""Write reference.md from the code: `make reference`. A test checks that it is current."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

import mmindex
from mmindex.annotation import table as annotating
from mmindex.annotation.checks import table as checks
from mmindex.annotation.samples import table as occurrences
from mmindex.cli import COMMANDS, cli
from mmindex.cli.help import sections
from mmindex.formats.registry import FORMATS
from mmindex.index import columns as stored
from mmindex.networks import consensus, network
from mmindex.peptides.denovo import results as denovo
from mmindex.peptides.identify import inferred_tables, shifts
from mmindex.peptides.identify import results as identify
from mmindex.peptides.identify.sightings import table as sightings
from mmindex.peptides.submass import results as submass
from mmindex.search import columns as search
from mmindex.search import find
from mmindex.tables.table import Table

PAGE = Path(__file__).with_name("reference.md")
CONVENTIONS = """\
- A tolerance needs its unit, as in `0.02Da`, `10ppm`, `10s` or `0.2min`. In Python, a bare number
  is in daltons or seconds.
- A flag whose value is `DA` takes `200` or `200Da`. Retention times in tables are in seconds.
- A share or a probability is from 0 to 1, and `--min-intensity` is from 0 to 100. Their flags also
  take a percentage, as in `--fdr 1%`.
- An error, a shift or a difference is the query's value less that of the library or the
  calculation. In `network`, it is the second node's value less the first's.
- SIDs and places in a file count from 0. Ranks and residues count from 1."""
RESULTS = {
    "`search` and `search_table`": search.COLUMNS,
    "`search --per`, after those": search.GROUP_COLUMNS,
    "`annotate`": annotating.COLUMNS,
    "`annotate --per`": occurrences.COLUMNS,
    "`find` and `remove`": stored.COLUMNS,
    "`find`, after those": (*find.GROUP_COLUMNS, *find.peak_columns(1)),
    "`verify --chemistry`": checks.COLUMNS,
    "`network`: edges": network.EDGE_COLUMNS,
    "`network`: nodes": network.NODE_COLUMNS,
    "`consensus --members`": consensus.MEMBER_COLUMNS,
    "`identify`": (*identify.COLUMNS, identify.reporter_column("reporter_126")),
    "`identify --peptides`": (*inferred_tables.PEPTIDE_COLUMNS, inferred_tables.run_column("FILE")),
    "`identify --proteins`": (
        *inferred_tables.PROTEIN_COLUMNS,
        inferred_tables.run_column("FILE"),
        inferred_tables.reporter_sum_column("reporter_126"),
        inferred_tables.DESCRIPTION,
    ),
    "`identify --shifts`": shifts.SHIFT_COLUMNS,
    "`identify --peptide`": sightings.COLUMNS,
    "`identify --peptide --per`": sightings.GROUP_COLUMNS,
    "`denovo`": denovo.COLUMNS,
    "`compose`": denovo.COMPOSITION_COLUMNS,
    "`submass`": submass.COLUMNS,
    "`submass --rank`": submass.RANKED_COLUMNS,
}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in [headings, *rows])
    first, *rest = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(headings) + "|", *rest])


def flag_row(flag: click.Option) -> tuple[str, str]:
    choices = "|".join(getattr(flag.type, "choices", ()))
    value = "" if flag.is_flag else f" {flag.metavar or choices}"
    return f"`{', '.join([*flag.opts, *flag.secondary_opts])}{value}`", " ".join(flag.help.split())


def flag_rows(command: click.Command) -> Iterator[tuple[str, str]]:
    """In the order of `--help`."""
    for _, flags in sections(command, click.Context(command, help_option_names=[])):
        yield from map(flag_row, flags)


def commands() -> Iterator[str]:
    """A flag that several commands have alike is listed once."""
    every = {name: cli.get_command(None, name) for name in COMMANDS}
    rows = {name: list(flag_rows(own)) for name, own in every.items()}
    users = {
        row: [name for name in rows if row in rows[name]] for own in rows.values() for row in own
    }
    shared = {row: names for row, names in users.items() if len(names) > 2}
    yield table(
        ("Shared flag", "Meaning", "Commands"),
        ((*row, ", ".join(own)) for row, own in shared.items()),
    )
    for name, command in every.items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command))[1:])
        yield f"### mmindex {name}"
        yield (
            f"`mmindex {name} {usage}".strip() + "`: " + paragraphs(command.help.partition("\b")[0])
        )
        if own := [row for row in rows[name] if row not in shared]:
            yield table(("Flag", "Meaning"), own)


def paragraphs(text: str | None) -> str:
    """A docstring, with its lists of arguments and attributes as Markdown's."""
    text = inspect.cleandoc(text or "").partition("\n\nOptions:")[0]
    text = re.sub(r"(?m)^(?:Args|Attributes):\n", "", text)
    text = re.sub(r"(?m)^    ([\w, ]+): ", r"- `\1`: ", text)
    return re.sub(r"\n(?![-\n])(?<!\n\n) *", " ", text).strip()


def signature(name: str, function: Any) -> str:
    own = inspect.signature(function)
    parameters = (
        p.replace(annotation=p.empty) for p in own.parameters.values() if p.name != "self"
    )
    return f"`{name}{own.replace(parameters=list(parameters), return_annotation=own.empty)}`"


def members(kind: type) -> Iterator[tuple[str, str]]:
    for name, member in vars(kind).items():
        if not name.startswith("_") and name not in getattr(kind, "_fields", ()):
            about = "" if inspect.ismemberdescriptor(member) else paragraphs(member.__doc__)
            yield signature(name, member) if inspect.isfunction(member) else f"`{name}`", about


def of_class(kind: type) -> Iterator[str]:
    bases = " It is a [table](#table)." if issubclass(kind, Table) and kind is not Table else ""
    yield f"### {kind.__name__}"
    if kind in (mmindex.Spectrum, mmindex.Proteins):
        yield signature(kind.__name__, kind)
    yield (paragraphs(kind.__doc__) + bases).strip()
    if hasattr(kind, "_fields"):
        yield f"A named tuple of `{', '.join(kind._fields)}`."
    own = [base for base in kind.__mro__ if "mmindex.tables" not in base.__module__ or base is kind]
    rows = dict(row for base in own if "mmindex" in base.__module__ for row in members(base))
    if rows:
        yield table(("Member", "Meaning"), rows.items())


def python() -> Iterator[str]:
    public = [getattr(mmindex, name) for name in mmindex.__all__]
    functions = [one for one in public if inspect.isfunction(one)]
    errors = [one for one in public if inspect.isclass(one) and issubclass(one, Exception)]
    takers = [*functions, *vars(mmindex.Index).values()]
    declared = [
        pair for one in takers if hasattr(one, "options") for pair in one.options.declared.items()
    ]
    yield "A keyword means what the flag of its name does. These have another flag, or none:"
    yield table(
        ("Keyword", "Flag", "Meaning"),
        sorted(
            {
                name: (f"`{name}`", one.flag and f"`{one.flag}`", one.help)
                for name, one in declared
                if one.flag != f"--{name.replace('_', '-')}"
            }.values()
        ),
    )
    for function in functions:
        yield f"### {function.__name__}"
        yield signature(function.__name__, function)
        yield paragraphs(function.__doc__)
    for kind in [Table, *(one for one in public if one not in (*functions, *errors))]:
        yield from of_class(kind)
    yield "### Errors"
    yield table(("Class", "Meaning"), ((f"`{one.__name__}`", one.__doc__) for one in errors))


def page() -> str:
    parts = [
        "# Reference",
        "`make reference` writes this page from the code: the [commands](#commands), the "
        "[formats](#formats), the [columns](#columns) and [Python](#python).",
        "## Units and signs",
        CONVENTIONS,
        "## Commands",
        *commands(),
        "## Formats",
        table(
            ("`--input-format`", "What it is"), ((f"`{f.name}`", f.about) for f in FORMATS.values())
        ),
        "## Columns",
        *(
            table((f"Of {name}", "Meaning"), ((f"`{one.name}`", one.meaning) for one in columns))
            for name, columns in RESULTS.items()
        ),
        "## Python",
        *python(),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
