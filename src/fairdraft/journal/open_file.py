"""A journal's file as the event loop uses it: whatever blocks is done in a thread."""

from __future__ import annotations

import anyio
import attrs

from fairdraft.journal.contents import Body
from fairdraft.journal.entries import DraftKeys
from fairdraft.journal.store import Store, Write
from fairdraft.model.errors import JournalError


@attrs.define
class OpenFile:
    """An open file, and the draft that it was opened for."""

    store: Store
    keys: DraftKeys
    thread: anyio.CapacityLimiter = attrs.field(factory=lambda: anyio.CapacityLimiter(1))
    """Its own, so that blocking oracles that fill the shared pool of threads cannot hold up a commit."""
    flushed: anyio.Event | None = None
    amending: anyio.Lock = attrs.field(factory=anyio.Lock)
    difference: str | None = None
    """How that draft differs from the file's, if it does."""

    async def commit(self, entries: list[tuple[str, Body]]) -> None:
        """Return once the entries are on disk. Those that come during one commit share the next."""
        write = Write(entries)
        self.store.queue.append(write)
        with anyio.CancelScope(shield=True):
            while not write.done:
                if self.flushed is not None:
                    await self.flushed.wait()
                    continue
                self.flushed = anyio.Event()
                try:
                    await anyio.to_thread.run_sync(self.store.flush, limiter=self.thread)
                finally:
                    self.flushed.set()
                    self.flushed = None
        if write.failure:
            raise JournalError(write.failure)

    async def close(self) -> None:
        """Commit what is queued and let go of the file, even when cancelled."""
        try:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(self._close, limiter=self.thread)
        finally:
            self.store.close()  # asyncio's own cancellation, and Ctrl-C, get through a shield.

    def _close(self) -> None:
        self.store.close()
        # Freed an agent at a time, since to free millions at once would hold the GIL, and so the loop.
        kept = self.store.contents.kept
        while kept:
            kept.popitem()
