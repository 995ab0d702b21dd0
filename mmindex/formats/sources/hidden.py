"""Which files of a folder or an archive are passed over.

Only the name counts, and not Windows' attribute, so that a copy of a folder gives the same spectra
in the same order on every system.
"""

_MADE_BY_SYSTEMS = {
    "__macosx",
    "$recycle.bin",
    "desktop.ini",
    "system volume information",
    "thumbs.db",
}


def is_hidden(name: str) -> bool:
    """`name` is one part of a path."""
    return (name.startswith(".") and name not in (".", "..")) or name.lower() in _MADE_BY_SYSTEMS
