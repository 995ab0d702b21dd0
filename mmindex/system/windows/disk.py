"""Writes that reach the disk."""

import os


def copy_in_kernel(source: int, start: int, target: int, target_start: int, length: int) -> int:
    """Windows copies only whole files by itself, so all is left to the caller."""
    return 0


def sync(descriptor: int) -> None:
    """This is FlushFileBuffers, which also empties the drive's cache."""
    os.fsync(descriptor)


def sync_name(path: str, name: str) -> None:
    """A folder cannot be synced here. Instead, `names.replace` asks for the move to be on disk."""
