"""mmindex info"""

import json
import textwrap
from typing import Any

import click

import mmindex
from mmindex import files
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, output_format, results
from mmindex.errors import UsageError, printable, size_text, spectra_count

_FORMATS = ("table", "json")
_SOURCES_SHOWN = 20


@options.command("info")
@options.file("index")
@options.output
@options.format(_FORMATS, "table", "json has every source.")
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@options.report
def command(
    index: str, output: str | None, format: str | None, as_json: bool, report: str | None
) -> None:
    """Say what an index holds.

    \b
    Example:
      mmindex info library.mmi
    """
    if as_json and format == "table":
        raise UsageError("--json does not go with --format table")
    with results(output, index) as out, extra_results(report, [output], index) as page:
        format = output_format("json" if as_json else format, output, out, _FORMATS, "table")
        if files.is_peptide_index(index):
            from mmindex.peptides.identify.peptide_index import PeptideIndex

            if page:
                raise UsageError(f"{index}: a peptide index has no --report")
            info, as_table = PeptideIndex(index).info(), _peptide_table
        else:
            with mmindex.open(index) as opened:
                info, as_table = opened.info(), _table
                if page:
                    opened.write_report(page)
        text = json.dumps(info, indent=2) if format == "json" else as_table(info)
        out.write(f"{text}\n".encode())


def _peptide_table(info: dict[str, Any]) -> str:
    def text(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        return f"{value:,}" if isinstance(value, int) else "none" if value is None else str(value)

    rows = {key.replace("_", " "): text(value) for key, value in info.items() if key != "bytes"}
    rows["size"] = size_text(info["bytes"])
    return "\n".join(printable(f"{label:<19}{value}") for label, value in rows.items())


def _table(info: dict[str, Any]) -> str:
    width, sources = info["bucket_width"] / 20, info["sources"]
    steps = [f"{k.replace('_', ' ')} {v:g}" for k, v in info["cleaning"].items() if v is not None]
    rows = [
        ("format version", info["format_version"]),
        ("spectra", f"{info['spectra']:,}"),
        ("peaks", f"{info['peaks']:,} ({info['peaks_past_last_bucket']:,} past the last bucket)"),
        ("buckets", f"{info['buckets']:,} of {width:g} Da"),
        ("searchable", "yes" if info["searchable"] else "no: built with --reconstruct-only"),
        ("cleaning", ", ".join(steps) or "none"),
        ("segments", f"{info['segments']:,}"),
        ("size", size_text(info["bytes"])),
    ]
    if info["lean"]:
        rows.append(("lean", "only cleaned peaks, and the fields that lead back to the scan"))
    if info["removed"]:
        left = info["removed_but_not_erased"]
        advice = f"; `mmindex compact` erases {left:,}" if left else ""
        rows.insert(2, ("removed", f"{info['removed']:,}{advice}"))
    lines = textwrap.wrap(", ".join(info["fields"]), 84, break_on_hyphens=False)
    rows += [("" if at else "fields", line) for at, line in enumerate(lines)]
    for source in sources[:_SOURCES_SHOWN]:
        rows.append(
            ("source", f"{source['name'] or 'unnamed'} ({spectra_count(source['spectra'])})")
        )
    if len(sources) > _SOURCES_SHOWN:
        rows.append(("", f"and {len(sources) - _SOURCES_SHOWN:,} more; see --json"))
    return "\n".join(printable(f"{label:<16}{value}") for label, value in rows)
