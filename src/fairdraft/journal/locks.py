"""Makes up for a flaw of the POSIX locks that SQLite takes.

A process loses them when it closes any descriptor of the file. So a file held here is never opened
a second time, and on Linux it gets a further lock, which lasts even if the caller copies the file.
"""

from __future__ import annotations

import contextlib
import os
import struct
import sys
from pathlib import Path
from typing import BinaryIO

_held: dict[object, FileLock] = {}


class InUse(Exception):
    """Somebody else has the file. The message says who."""


class FileLock:
    """Keeps everybody else out of a file. Release it only after SQLite has closed the file."""

    def __init__(self) -> None:
        self._identity: object = None
        self._file: BinaryIO | None = None

    def acquire(self, path: Path) -> BinaryIO:
        """The file, open for reading. Raises `InUse` if it is in use."""
        status = path.stat()
        # Some network drives give every file the number 0.
        self._identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
        if _held.setdefault(self._identity, self) is not self:
            raise InUse("another run in this process")
        self._file = file = path.open("r+b" if os.access(path, os.W_OK) else "rb", buffering=0)
        if sys.platform == "linux":
            import fcntl

            # On the first byte, well away from those that SQLite locks.
            kind = fcntl.F_WRLCK if file.writable() else fcntl.F_RDLCK
            # Where the system has no such locks, SQLite's own still serve.
            with contextlib.suppress(OSError, AttributeError):
                try:
                    fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi0q", kind, os.SEEK_SET, 0, 1, 0))
                except (BlockingIOError, PermissionError):
                    raise InUse("another process") from None
        return file

    def release(self) -> None:
        if self._file is not None:
            self._file.close()
        if _held.get(self._identity) is self:
            del _held[self._identity]


def _release_all() -> None:
    """A forked worker that outlives its parent must not keep the journal locked."""
    for lock in list(_held.values()):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_all)
