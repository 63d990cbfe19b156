"""The private links: 128 random bits for each agent and for the organiser, kept in the journal."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Iterable
from urllib.parse import urlsplit

import anyio

from fairdraft.journal.journal import Journal
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

Holder = str | None
"""An agent, or None for the organiser."""


class Links:
    """Who holds which secret. A secret is on disk before anybody is told it."""

    def __init__(self, journal: Journal, agents: Iterable[str]) -> None:
        self._journal = journal
        # Sorted, since the draft file may list the agents in another order next time.
        self._everybody: list[Holder] = [None, *sorted(agents)]
        self._secrets: dict[Holder, str] = {}
        self._holders: dict[bytes, Holder] = {}

    async def load(self, *, afresh: bool = False) -> None:
        """Read the secrets from the open journal, making them if there are none or `afresh` is set."""
        if afresh or self._journal.note("links") is None:
            await self._journal.set_note("links", json.dumps([_new() for _ in self._everybody]))
        self._lock = anyio.Lock()
        self._read()

    def secret(self, holder: Holder) -> str:
        if not self._secrets:
            raise InputError("the links are known only once the draft runs: use `async with app.running():`")
        return self._secrets[holder]

    def holder(self, secret: str) -> Holder:
        """Raises `KeyError` for a wrong secret. It goes by a hash, so the time taken tells nothing."""
        return self._holders[_hash(secret)]

    def name(self, holder: Holder) -> str:
        """Stands for a link in a form, without giving it away. It changes when the link does."""
        return _hash(self._secrets[holder]).hex()[:16]

    async def reissue(self, name: str) -> None:
        """Replace the link of this `name`. If there is none, it has been replaced already."""
        async with self._lock:
            kept = [_new() if self.name(one) == name else self._secrets[one] for one in self._everybody]
            with anyio.CancelScope(shield=True):
                await self._journal.set_note("links", json.dumps(kept))
                self._read()

    def _read(self) -> None:
        self._secrets = dict(zip(self._everybody, json.loads(self._journal.note("links") or ""), strict=True))
        self._holders = {_hash(secret): holder for holder, secret in self._secrets.items()}


def base_url(option: str, url: str) -> str:
    """A checked address that ends in a slash, so that a secret can follow."""
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except (ValueError, AttributeError):
        sound = False
    if not sound or not url.isprintable() or set(url) & set("?#@ "):
        raise InputError(f"{option} must be an address like https://example.org/draft, not {show(url)}")
    return url.rstrip("/") + "/"


def _new() -> str:
    # In hexadecimal, since chat apps cut a final - or _ off a link.
    return secrets.token_hex(16)


def _hash(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
