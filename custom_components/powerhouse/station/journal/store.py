"""The database itself. Everything here blocks, and runs in a worker thread."""

import sqlite3
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Final

from . import files, rows, schema
from .problems import Cause, JournalError, Replacement, diagnose
from .salvage import Salvage

type Work[T] = Callable[[sqlite3.Connection], T]

_ERRORS: Final = (sqlite3.Error, OSError, JournalError)
_CHECK_AT_OPEN_BELOW: Final = 16 * 1024 * 1024
_LOG_PAGES: Final = 1000


class Store:
    """One connection that writes, and one for each read, so that no read holds up a write."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.replacements: deque[Replacement] = deque()
        self.states: dict[str, str] | None = None
        """Saved state as first found in the file."""
        self.frozen = False
        self._db: sqlite3.Connection | None = None
        self._identity: tuple[int | None, ...] = ()
        self._generation = 0
        self._salvage = Salvage()
        self._bare = False
        self._writing = threading.RLock()
        self._renaming = threading.Lock()

    def write[T](self, work: Work[T]) -> T:
        """Do the work as one synced transaction, in a new file if this one is damaged."""
        with self._writing:
            try:
                return self._transact(work)
            except JournalError as error:
                if error.problem.cause is not Cause.DAMAGED:
                    raise
                self._set_aside(error.problem.detail)
            try:
                return self._transact(work)
            except JournalError:
                self._drop()
                raise

    def read[T](self, work: Work[T]) -> T:
        """Do the work on one snapshot."""
        generation = self._generation
        try:
            with closing(files.connect(self.path, "ro")) as db:
                with self._renaming:
                    db.execute("BEGIN")
                    schema.version_of(db)
                return work(db)
        except _ERRORS as error:
            failure = diagnose(error, self.path)
            if failure.problem.cause is Cause.DAMAGED:
                with self._writing:
                    if generation == self._generation:
                        self._set_aside(failure.problem.detail)
            raise failure from error

    def peek[T](self, work: Work[T]) -> T | None:
        """Read what can be read of a file that cannot be written."""
        with self._writing, suppress(*_ERRORS):
            return work(self._db) if self._db else files.peek(self.path, work)
        return None

    def freeze(self) -> None:
        """Let the files be copied while we write: the database stands still and the log grows.

        Any first part of a log is a consistent journal. The write matters, as SQLite starts the
        log again from its top at the first write after a checkpoint.
        """
        with self._writing:
            self.frozen = True
            self.write(rows.probe)

    def release(self, *, thaw: bool = False) -> None:
        """Close the file, leaving it whole without its log. The next write opens it again."""
        with self._writing:
            self.frozen &= not thaw
            with suppress(*_ERRORS):
                if self._db is not None and not self.frozen:
                    self._confirm_files()
                    self._db.setconfig(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, False)
            self._drop()

    def _transact[T](self, work: Work[T]) -> T:
        try:
            db = self._db or self._open()
            self._confirm_files()
            db.execute(f"PRAGMA wal_autocheckpoint = {0 if self.frozen else _LOG_PAGES}")
            with db:
                db.execute("BEGIN IMMEDIATE")
                result = work(db)
            self._confirm_files()
        except _ERRORS as error:
            failure = diagnose(error, self.path)
            if failure.problem.cause in {Cause.READ_ONLY, Cause.FAILED}:
                self._drop()  # a connection that opened read-only stays so
            raise failure from error
        return result

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        size = files.size(self.path)
        if not size and files.size(files.beside(self.path, "-wal")):
            raise JournalError(Cause.DAMAGED, "only the write-ahead log is left")
        db = self._db = files.connect(self.path, "rwc")
        try:
            version = schema.version_of(db)
            # A large file would delay the start, and is checked daily instead.
            if self.states is None and size < _CHECK_AT_OPEN_BELOW:
                files.check(db)
            self._bare |= not version
            if not self._bare:
                self._load_states(db)  # before any write, which a full disk would refuse
            db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = 8388608"
            )
            schema.migrate(db, version)
            if self._bare:
                self._furnish(db)
                self._load_states(db)
        except _ERRORS as error:
            cause = diagnose(error, self.path).problem.cause
            if cause is not Cause.DAMAGED:
                self._drop()
            if self.states is None and cause in {Cause.DISK_FULL, Cause.READ_ONLY}:
                self.states = files.peek(self.path, rows.load_states)
            raise
        self._salvage, self._bare = Salvage(), False
        self._identity = files.identity(self.path)
        return db

    def _load_states(self, db: sqlite3.Connection) -> None:
        if self.states is None:
            self.states = rows.load_states(db)

    def _furnish(self, db: sqlite3.Connection) -> None:
        self._salvage.restore(db, self.states or {})
        files.sync_folder(self.path.parent)
        files.sync_folder(self.path.parent.parent)
        if self._identity:
            self.replacements.append(Replacement(None, "the file was removed"))
        elif not self._generation and files.reserve_of(self.path).exists():
            self.replacements.append(Replacement(None, "the file is missing", was_missing=True))

    def _confirm_files(self) -> None:
        if self._db is None or files.identity(self.path) == self._identity:
            return
        self._salvage.collect(self._db)
        # If only the log was removed, this is the last chance to keep what it holds.
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._drop()
        raise JournalError(Cause.REMOVED, "the file was removed or replaced while in use")

    def _set_aside(self, detail: str) -> None:
        if self._db is not None:
            self._salvage.collect(self._db)
        self._drop()
        try:
            with self._renaming:
                old = files.set_aside(self.path)
        except OSError as error:
            raise diagnose(error, self.path) from error
        self._generation += 1
        self._identity = ()
        self.replacements.append(Replacement(old, detail))

    def _drop(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db = None
