"""Where compiled code is kept. Whoever can write there can run code as this user."""

from __future__ import annotations

import os
import stat
import sys
from pathlib import Path

import numba
from numba.misc.appdirs import AppDirs

PRIVATE, PUBLIC = 0o700, 0o755

_PACKAGE = Path(__file__).resolve().parents[2]
_INSTALLED = _PACKAGE / "__pycache__" / "warmed-up"


class UnsafeCacheError(OSError):
    """Another user could have written this file or folder."""


def own() -> Path:
    """The folder that runs save to."""
    chosen = numba.config.CACHE_DIR
    folder = Path(chosen, "discopt") if chosen else Path(AppDirs("discopt", False).user_cache_dir)
    # Once its links are followed, the path that is checked is the one that is used.
    return Path(os.path.realpath(folder))


def shared() -> Path:
    """The folder that `discopt warm-up` fills, for every user of this installation."""
    return own() if numba.config.CACHE_DIR else _INSTALLED


def ready_for_warm_up() -> Path:
    """The shared folder, open for all to read, or the own one if the package cannot be written."""
    try:
        create(shared(), PUBLIC)
        shared().chmod(PUBLIC)
    except OSError:
        if shared() == own():
            raise
        create(own(), PRIVATE)
        return own()
    return shared()


def create(folder: Path, mode: int) -> None:
    """Make what is missing of the folder and the way to it, unless that would not be safe."""
    check(folder)
    for step in reversed([folder, *folder.parents]):
        if not step.exists():
            step.mkdir(mode, exist_ok=True)
            # The umask may have taken away too much.
            step.chmod(mode)
    check(folder)


def check(folder: Path) -> None:
    """Raise `UnsafeCacheError` if others could write to the folder, or put another in its place."""
    # Whoever can write to the package can change its code anyway.
    way = [] if folder == _INSTALLED else folder.parents
    for step in [*reversed(way), folder]:
        try:
            status = step.lstat()
        except FileNotFoundError:
            return
        # In a folder like /tmp, nobody can move what is another's.
        guards_entries = step != folder and bool(status.st_mode & stat.S_ISVTX)
        _check_writers(step, status, guards_entries)


def read(file: Path) -> bytes:
    """The content of a file that no other user can have written."""
    with file.open("rb") as stream:
        # Only now that it is open: a folder that was missing may have appeared since a check.
        check(file.parent)
        _check_writers(file, os.fstat(stream.fileno()), guards_entries=False)
        return stream.read()


if sys.platform == "win32":

    def _check_writers(path: Path, status: os.stat_result, guards_entries: bool) -> None:
        """Modes and owners say nothing here. A user's profile is private by its access list."""

else:
    import grp
    import pwd

    def _check_writers(path: Path, status: os.stat_result, guards_entries: bool) -> None:
        # In a user namespace, root's files show another owner.
        trusted = {0, os.geteuid(), Path("/").stat().st_uid, _PACKAGE.stat().st_uid}
        if status.st_uid not in trusted:
            raise UnsafeCacheError(f"{path} belongs to another user")
        by_group = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
        if (by_group or status.st_mode & stat.S_IWOTH) and not guards_entries:
            raise UnsafeCacheError(f"other users can write to {path}")

    def _is_own_group(number: int) -> bool:
        """Many systems give each user a group, and let it write to all that the user makes."""
        try:
            user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(number)
        except KeyError:
            return False
        # Containers put arbitrary users into root's group.
        is_personal = number != 0 and (number, group.gr_name) == (user.pw_gid, user.pw_name)
        return is_personal and set(group.gr_mem) <= {user.pw_name}
