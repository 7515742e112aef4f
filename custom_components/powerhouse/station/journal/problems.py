"""Why the journal cannot be used, in terms that someone can act on."""

import errno
import os
import shutil
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Final


class Cause(StrEnum):
    """What stands in the way."""

    DISK_FULL = "disk_full"
    READ_ONLY = "read_only"
    LOCKED = "locked"
    REMOVED = "removed"
    DAMAGED = "damaged"
    NEWER = "newer"
    SLOW = "slow"
    FAILED = "failed"
    CLOSED = "closed"
    BAD_ENTRY = "bad_entry"


@dataclass(frozen=True, slots=True)
class Problem:
    """A cause, and the system's own words for it."""

    cause: Cause
    detail: str


@dataclass(frozen=True, slots=True)
class Replacement:
    """A new file was started. `old` is where a damaged one went; None if it had vanished."""

    old: Path | None
    detail: str
    was_missing: bool = False
    """It vanished while we were not running, so nothing could be carried over."""


class JournalError(Exception):
    """The journal could not do what was asked."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.problem = Problem(cause, detail)


_SQLITE: Final = {
    sqlite3.SQLITE_FULL: Cause.DISK_FULL,
    sqlite3.SQLITE_READONLY: Cause.READ_ONLY,
    sqlite3.SQLITE_PERM: Cause.READ_ONLY,
    sqlite3.SQLITE_BUSY: Cause.LOCKED,
    sqlite3.SQLITE_LOCKED: Cause.LOCKED,
    sqlite3.SQLITE_CORRUPT: Cause.DAMAGED,
    sqlite3.SQLITE_NOTADB: Cause.DAMAGED,
}
_SYSTEM: Final = {
    errno.ENOSPC: Cause.DISK_FULL,
    errno.EDQUOT: Cause.DISK_FULL,
    errno.EROFS: Cause.READ_ONLY,
    errno.EACCES: Cause.READ_ONLY,
    errno.EPERM: Cause.READ_ONLY,
}
_NO_ROOM: Final = 64 * 1024


def diagnose(error: Exception, path: Path) -> JournalError:
    """Name the cause of an error from SQLite or the system."""
    if isinstance(error, JournalError):
        return error
    if isinstance(error, OSError):
        cause = _SYSTEM.get(error.errno or 0)
    else:
        cause = _SQLITE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    return JournalError(cause or _inspect(path), str(error))


def _inspect(path: Path) -> Cause:
    # SQLite says only "disk I/O error" or "unable to open" when its side files cannot be made.
    with suppress(OSError):
        if shutil.disk_usage(path.parent).free < _NO_ROOM:
            return Cause.DISK_FULL
        if not os.access(path.parent, os.W_OK):
            return Cause.READ_ONLY
    return Cause.FAILED
