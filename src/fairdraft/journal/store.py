"""The SQLite file: a list of entries that only grows, sealed by a digest of them all.

While it is being written it has a write-ahead log, with which a commit waits for the disk once and
not four times. The log is copied into the file at leisure, and removed on closing, so that a journal
at rest is one plain file. Everything here blocks, and may be called from any thread.
"""

from __future__ import annotations

import contextlib
import datetime
import errno
import hashlib
import json
import os
import sqlite3
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import TypeAlias, TypeVar

import attrs

from fairdraft.journal.contents import Body, Contents, version_of
from fairdraft.journal.history import History
from fairdraft.journal.locks import FileLock, InUse
from fairdraft.model.errors import InputError, JournalError, describe
from fairdraft.model.keys import canonical

APPLICATION_ID = b"FDrf"
VERSION = 2
"""The newest format. A file stays in an older one until it has an entry which that one lacks."""
SCHEMA = (
    f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}",
    "CREATE TABLE entries "
    "(number INTEGER PRIMARY KEY, time TEXT NOT NULL, type TEXT NOT NULL, body TEXT NOT NULL)",
    "CREATE TABLE seal (digest TEXT NOT NULL)",
    "INSERT INTO seal VALUES ('')",
)
LOCK_WAIT = 0.25
"""The seconds to wait for the lock, so that of two processes that start together, one gets it."""
CHECKPOINT_GAP = 1.0
"""The seconds after which a commit also copies the log into the file."""

Row: TypeAlias = tuple[int, str, str, str]
C = TypeVar("C", bound=Contents)


class JournalInputError(JournalError, InputError):
    """The journal that the caller named does not fit: missing, damaged, or of another draft."""


@attrs.define(eq=False)
class Write:
    """Entries, each a type and a body, that reach the disk together or not at all."""

    entries: list[tuple[str, Body]]
    done: bool = False
    failure: str | None = None


class Store:
    """One opening of a journal's file, which it locks against everyone else."""

    def __init__(self, path: Path, contents: Contents | None = None) -> None:
        self.path = path
        self.contents = contents or Contents()
        """What is on disk, and nothing more."""
        self.queue: deque[Write] = deque()
        self.created = False
        self._db: sqlite3.Connection | None = None
        self._file = path.absolute()
        self._file_lock = FileLock()
        self._digest = hashlib.sha256()
        self._log = Path(f"{os.path.realpath(path)}-wal")
        self._checkpointed: float | None = None
        """When the log was last copied into the file, or None without a log."""
        self._count = 0
        self._closed = False
        self._lock = threading.Lock()

    def open(self, *, create: bool) -> None:
        """Lock, check and read the file. Call `close` afterwards, even if this fails."""
        with self._lock:
            if self._closed:
                return
            try:
                self._identify(create)
                self._load(self._connect())
            except JournalError:
                raise
            except InUse as by:
                raise self.in_use(str(by)) from None
            except OSError as error:
                kind = JournalError if error.errno in (errno.ENOSPC, errno.EDQUOT) else JournalInputError
                raise kind(f"cannot open the journal {self.path}: {error.strerror}") from error
            except (sqlite3.Error, ValueError, LookupError, TypeError) as error:
                raise self._unreadable(error) from error

    def flush(self) -> None:
        """Commit all that is queued in one transaction, and mark each write as done or failed."""
        with self._lock:
            self._flush()

    def close(self) -> None:
        """Commit what is queued and let go. A new file in which nothing worth keeping was put is removed."""
        with self._lock:
            self._flush()
            self._closed = True
            db, self._db = self._db, None
            if db is not None:
                if self._checkpointed is not None:
                    with contextlib.suppress(sqlite3.Error):  # On a full disk the log stays.
                        db.execute("PRAGMA journal_mode = DELETE")
                db.close()
            if db is not None and self.created and self.contents.blank:
                self._remove()
            self._file_lock.release()

    def history(self) -> History:
        """The contents with every entry. The file is read again the first time that they are wanted."""
        if not isinstance(self.contents, History):
            with self._lock:
                history = History()
                if self._db is not None and self._count:
                    _read_entries(self._db, history)
                self.contents = history
        return self.contents

    def missing(self) -> JournalError:
        return JournalInputError(f"there is no journal {self.path}")

    def in_use(self, by: str) -> JournalError:
        return JournalError(f"the journal {self.path} is in use by {by}: let that end, or use another file")

    def _remove(self) -> None:
        """Windows deletes no file that is open. So let go first, and see that nobody has written since."""
        with contextlib.suppress(OSError):
            written = self._file.stat().st_mtime_ns
            self._file_lock.release()
            if self._file.stat().st_mtime_ns == written and not self._log.exists():
                self._file.unlink()

    def _identify(self, create: bool) -> None:
        created = False
        if not self._file.exists():
            if not create:
                raise self.missing()
            if not self._file.parent.is_dir():
                raise JournalInputError(f"cannot create the journal {self.path}: its folder does not exist")
            with contextlib.suppress(FileExistsError):
                self._file.touch(mode=0o600, exist_ok=False)
                created = True
        if not self._file.is_file():
            raise JournalInputError(f"the journal {self.path} must be a file, and is a folder or a device")
        # Checked before SQLite sees the file, which may write to somebody else's database on opening it.
        header = self._file_lock.acquire(self._file).read(100)
        if header and not (header.startswith(b"SQLite format 3\0") and header[68:72] == APPLICATION_ID):
            raise JournalInputError(f"{self.path} is not a fairdraft journal, or its start is damaged")
        if (version := int.from_bytes(header[60:64])) > VERSION:
            raise JournalInputError(
                f"the journal {self.path} has format version {version}, and this fairdraft reads up to "
                f"{VERSION}: use a newer fairdraft"
            )
        self.created = created

    def _connect(self) -> sqlite3.Connection:
        # By its path, since SQLite refuses the URI of a file on a Windows share, which names a host.
        db = sqlite3.connect(self._file, timeout=LOCK_WAIT, isolation_level=None, check_same_thread=False)
        try:
            for setting in ("locking_mode = EXCLUSIVE", "synchronous = FULL", "fullfsync = ON"):
                db.execute(f"PRAGMA {setting}")
            if os.access(self._file, os.W_OK):
                db.execute("BEGIN EXCLUSIVE")
                db.execute("ROLLBACK")
        except BaseException:
            db.close()
            raise
        self._db = db
        return db

    def _load(self, db: sqlite3.Connection) -> None:
        pages, page_size = (
            db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "page_size")
        )
        size = self._file.stat().st_size
        if not size:
            return
        if size < pages * page_size and not self._log.exists():
            raise ValueError("it is cut short")
        if db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise ValueError("its pages are out of order")
        for rows in _chunks(db):
            self._digest.update(_lines(rows))
            self._count += len(rows)
        if db.execute("SELECT digest FROM seal").fetchall() != [(self._digest.hexdigest(),)]:
            raise ValueError("its entries are not those that were written")
        _read_entries(db, self.contents)
        if db.execute("PRAGMA journal_mode").fetchone() == ("wal",):  # Left by a crash.
            self._checkpointed = monotonic()

    def _unreadable(self, error: Exception) -> JournalError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            return self.in_use("another process")
        if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN):
            return JournalError(f"cannot open the journal {self.path}: {error}")
        return JournalInputError(
            f"the journal {self.path} is damaged ({error}): restore a copy, or start again with another file"
        )

    def _flush(self) -> None:
        writes = [self.queue.popleft() for _ in range(len(self.queue))]
        if not writes:
            return
        failure = None
        try:
            self._append([entry for write in writes for entry in write.entries])
        except Exception as error:
            why = str(error) if isinstance(error, sqlite3.Error) else describe(error)
            failure = (
                f"cannot write to the journal {self.path} ({why}). The earlier answers are safe: "
                "see that the disk has room and the file can be written, then run again"
            )
            if self._log.exists():
                failure += f". If {self._log.name} is left beside it, keep the two together"
        for write in writes:
            write.failure, write.done = failure, True

    def _append(self, entries: list[tuple[str, Body]]) -> None:
        if (db := self._db) is None:
            raise JournalError("it has been closed")
        if not self._file.exists():
            raise JournalError("it has been moved or deleted")
        time = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
        rows = [
            (number, time, kind, canonical(body))
            for number, (kind, body) in enumerate(entries, self._count + 1)
        ]
        digest = self._digest.copy()
        digest.update(_lines(rows))
        version = max(self.contents.version, *(version_of(kind, body) for kind, body in entries))
        # A new header goes straight to the file, since any release reads that before it looks at the log.
        new_header = not self._count or version > self.contents.version
        if new_header != (self._checkpointed is None):
            db.execute(f"PRAGMA journal_mode = {'DELETE' if new_header else 'WAL'}")
            self._checkpointed = None if new_header else monotonic()
        with db:
            db.execute("BEGIN")
            for statement in () if self._count else SCHEMA:
                db.execute(statement)
            if new_header:
                db.execute(f"PRAGMA user_version = {version}")
            db.executemany("INSERT INTO entries VALUES (?, ?, ?, ?)", rows)
            db.execute("UPDATE seal SET digest = ?", (digest.hexdigest(),))
        self._digest, self._count = digest, self._count + len(rows)
        for kind, body in entries:
            self.contents.apply(time, kind, body)
        if self._checkpointed is not None and monotonic() > self._checkpointed + CHECKPOINT_GAP:
            with contextlib.suppress(sqlite3.Error):  # The entries are safe in the log.
                db.execute("PRAGMA wal_checkpoint")
            self._checkpointed = monotonic()


def read(path: Path) -> Contents:
    """The contents of a journal that nobody holds."""
    return _read_into(Contents(), path)


def read_history(path: Path) -> History:
    """The same, with every entry."""
    return _read_into(History(), path)


def _read_into(contents: C, path: Path) -> C:
    with contextlib.closing(Store(path, contents)) as store:
        store.open(create=False)
    return contents


def _chunks(db: sqlite3.Connection) -> Iterator[list[Row]]:
    """All the rows, a few at a time, so that memory stays small and other threads get their turns."""
    cursor = db.execute("SELECT number, time, type, body FROM entries ORDER BY number")
    while rows := cursor.fetchmany(500):
        yield rows


def _read_entries(db: sqlite3.Connection, contents: Contents) -> None:
    for rows in _chunks(db):
        bodies = json.loads(f"[{','.join(row[3] for row in rows)}]")  # Far quicker than one by one.
        for (_, time, kind, _), body in zip(rows, bodies, strict=True):
            contents.apply(time, kind, body)


def _lines(rows: list[Row]) -> bytes:
    return "".join(f"{number}\t{time}\t{kind}\t{body}\n" for number, time, kind, body in rows).encode()
