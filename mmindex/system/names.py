"""Replacing and removing files that may be open or mapped."""

import os
import sys

__all__ = ["is_held", "remove_folder", "replace", "unlink"]


if sys.platform == "win32":
    from mmindex.system.windows.names import is_held, remove_folder, replace, unlink
else:

    def is_held(path: str) -> bool:
        """Whether a file cannot be replaced now, because some process has it open."""
        return False

    def replace(source: str, target: str, held: int | None = None) -> None:
        """Rename in one step. `held` is the caller's descriptor of `target`, and useless after."""
        os.replace(source, target)

    def unlink(path: str) -> None:
        """The name is free at once, and whoever has the file open or mapped can go on reading."""
        os.unlink(path)

    def remove_folder(folder: str) -> None:
        """The same for a folder and all that is in it."""
        import shutil

        shutil.rmtree(folder)
