"""Putting the JavaScript modules of a page inside its one HTML file."""

import base64
import re
from importlib.resources import files

_IMPORT = re.compile(r"""(?m)^((?:import|\}).*")\./([\w-]+\.js)";$""")
_PREFIX = "mmindex/"


def static_files(part: str) -> dict[str, str]:
    """The scripts, style sheets and pages of "report" or "service", by their names."""
    return {
        file.name: file.read_text(encoding="utf-8")
        for file in files(f"mmindex.{part}").joinpath("static").iterdir()
        if file.name.endswith((".js", ".css", ".html"))
    }


def import_map(*entries: str) -> dict[str, dict[str, str]]:
    """Gives a page each module "mmindex/ENTRY" and all that it imports, with no other file.

    A module in a data address has no folder, so its imports go through the map too.
    """
    addresses, waiting = dict[str, str](), list(entries)
    sources = static_files("report")
    while waiting:
        name = waiting.pop()
        if _PREFIX + name in addresses:
            continue
        source = sources[name]
        waiting += (found[2] for found in _IMPORT.finditer(source))
        mapped = _IMPORT.sub(rf'\1{_PREFIX}\2";', source)
        encoded = base64.b64encode(mapped.encode()).decode()
        addresses[_PREFIX + name] = f"data:text/javascript;charset=utf-8;base64,{encoded}"
    return {"imports": addresses}
