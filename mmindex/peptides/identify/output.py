"""The earlier place of two writers, which are now in `exports`."""

from mmindex.peptides.identify.exports.library import library_entry
from mmindex.peptides.identify.exports.pin import pin_lines

__all__ = ["library_entry", "pin_lines"]
