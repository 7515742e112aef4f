"""The journal's files: the database, its write-ahead log, and the log's index."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Final

from .problems import Cause, JournalError

_BUSY_TIMEOUT: Final = 0.25


def beside(path: Path, suffix: str) -> Path:
    """Return the path of one of SQLite's side files."""
    return path.with_name(path.name + suffix)


def reserve_of(path: Path) -> Path:
    """Return the path of the reserve, which is made after a journal's first write."""
    return path.with_suffix(".reserve")


def size(path: Path) -> int:
    """Return a file's size, or 0 if there is none."""
    return path.stat().st_size if path.is_file() else 0


def identity(path: Path) -> tuple[int | None, ...]:
    """Tell these files from any that take their place. SQLite writes on into a deleted file."""
    return tuple(f.stat().st_ino if f.exists() else None for f in (path, beside(path, "-wal")))


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """Open the database so that closing it changes nothing."""
    db = sqlite3.connect(
        f"{path.absolute().as_uri()}?mode={mode}",
        uri=True,
        timeout=_BUSY_TIMEOUT,
        isolation_level=None,
        check_same_thread=False,
    )
    # Closing would fold the log into a file that is damaged, newer, or being backed up.
    db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, True)
    db.text_factory = lambda raw: raw.decode(errors="replace")
    return db


def peek[T](path: Path, work: Callable[[sqlite3.Connection], T]) -> T | None:
    """Read where the log's index cannot be made: on a full or read-only disk."""
    # An exclusive reader keeps the index in memory. An immutable one would miss what the log holds.
    read_only = "ro&vfs=unix-none" if size(beside(path, "-wal")) else "ro&immutable=1"
    for mode in ("rw", read_only):
        with suppress(sqlite3.Error), closing(connect(path, mode)) as db:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            return work(db)
    return None


def check(db: sqlite3.Connection) -> None:
    """Read every page, and raise if one is damaged."""
    (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise JournalError(Cause.DAMAGED, verdict.splitlines()[-1])


def set_aside(path: Path) -> Path:
    """Rename the files to a name that nothing has, and return it."""
    stem = f"{path.stem}-damaged-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    names = (path.with_stem(stem if n == 1 else f"{stem}-{n}") for n in count(1))
    target = next(name for name in names if not any(identity(name)))
    beside(path, "-shm").unlink(missing_ok=True)
    # The log goes first: SQLite deletes a log that it finds without its database.
    for suffix in ("-wal", ""):
        if beside(path, suffix).exists():
            beside(path, suffix).rename(beside(target, suffix))
    return target


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
