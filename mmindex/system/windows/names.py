"""Replacing and removing files. One that is open or mapped can be renamed, but not replaced."""

import errno
import functools
import os
import sys
from ctypes.wintypes import BOOL, DWORD, LPCWSTR

from mmindex.system.locks import unlock
from mmindex.system.windows import file_calls as calls

assert sys.platform == "win32"

_DELETE = 0x0001_0000
_DELETE_ON_CLOSE = 0x0400_0000
_REPLACE_EXISTING, _WRITE_THROUGH = 1, 8
# The first is also how Windows refuses to replace an open file, or to remove its folder.
_REFUSALS = (calls.ACCESS_DENIED, calls.SHARING_VIOLATION, calls.USER_MAPPED_FILE)
_FOLDER_NOT_EMPTY = 145

_move = calls.declare(calls.kernel, "MoveFileExW", BOOL, LPCWSTR, LPCWSTR, DWORD)


def is_held(path: str) -> bool:
    """Only a file that nobody has open can be opened without sharing. A map keeps its file open."""
    try:
        calls.patiently(lambda: calls.close_handle(calls.open_handle(path, calls.GENERIC_READ, 0)))
    except OSError as error:
        return error.errno == errno.EBUSY
    return False


def _let_go(descriptor: int) -> None:
    """Close a file, but keep its number in use, for its owner to close."""
    unlock(descriptor)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, descriptor, inheritable=False)
    os.close(nothing)


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_ino, status.st_size  # every commit makes an index longer


def replace(source: str, target: str, held: int | None = None) -> None:
    """The caller's lock has to go first, so each try checks that no writer has come between."""
    before = None
    if held is not None:
        before = _version(os.stat(target))
        _let_go(held)

    def move() -> None:
        if before is not None and before != _version(os.stat(target)):
            raise OSError(errno.EBUSY, "another process has just changed the file")
        _move(source, target, _REPLACE_EXISTING | _WRITE_THROUGH)

    calls.patiently(move, _REFUSALS)


def _delete_in(folder: str, path: str) -> None:
    """Move a file to a folder, under a name of no use, where it goes with its last handle."""
    aside = os.path.join(folder, f".mmindex-{os.urandom(8).hex()}.deleted")
    calls.patiently(lambda: os.rename(path, aside))
    flags = _DELETE_ON_CLOSE | calls.OPEN_REPARSE_POINT
    try:
        calls.close_handle(calls.patiently(lambda: calls.open_handle(aside, _DELETE, flags=flags)))
    except OSError:
        os.rename(aside, path)
        raise


def unlink(path: str) -> None:
    _delete_in(os.path.dirname(path), path)


def remove_folder(folder: str) -> None:
    """Files that are still mapped wait beside the folder until their maps end."""
    _remove_tree(folder, os.path.dirname(folder))


def _remove_tree(folder: str, outside: str) -> None:
    if not os.lstat(folder).st_reparse_tag:  # a link is removed, and never followed
        for entry in list(os.scandir(folder)):
            if entry.is_dir():
                _remove_tree(entry.path, outside)
            else:
                _delete_in(outside, entry.path)
    calls.patiently(functools.partial(os.rmdir, folder), (*_REFUSALS, _FOLDER_NOT_EMPTY))
