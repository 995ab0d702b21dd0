"""Putting the JavaScript modules of a page inside its one HTML file."""

import base64
import re
from importlib.resources import files

_IMPORT = re.compile(r"""(?m)^((?:import|\}).*")\./([\w-]+\.js)";$""")
_PREFIX = "mmindex/"


def static_file(name: str) -> str:
    """A script or a style sheet of the reports."""
    return files(__package__).joinpath(f"static/{name}").read_text(encoding="utf-8")


def import_map(*entries: str) -> dict[str, dict[str, str]]:
    """Gives a page each module "mmindex/ENTRY" and all that it imports, with no other file.

    A module in a data address has no folder, so its imports go through the map too.
    """
    addresses, waiting = dict[str, str](), list(entries)
    while waiting:
        name = waiting.pop()
        if _PREFIX + name in addresses:
            continue
        source = static_file(name)
        waiting += (found[2] for found in _IMPORT.finditer(source))
        mapped = _IMPORT.sub(rf'\1{_PREFIX}\2";', source)
        encoded = base64.b64encode(mapped.encode()).decode()
        addresses[_PREFIX + name] = f"data:text/javascript;charset=utf-8;base64,{encoded}"
    return {"imports": addresses}
