"""The private links: 128 random bits for each agent and for the organiser, kept in the journal."""

from __future__ import annotations

import hashlib
import json
import secrets
from urllib.parse import urlsplit

import anyio

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.people.session import Session
from fairdraft.people.state import Agent

Holder = Agent | None
"""An agent, or None for the organiser."""


class Links:
    """Who holds which secret. A secret is on disk before anybody is told it.

    The journal's note lists the organiser's, and then the agents' in the order of their keys.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._secrets: dict[Holder, str] = {}
        self._holders: dict[bytes, Holder] = {}

    async def load(self, *, afresh: bool = False) -> None:
        """Read the secrets from the open journal, making those that it lacks, or all if `afresh` is set."""
        self._lock = anyio.Lock()
        await self._keep([] if afresh else json.loads(self._session.journal.note("links") or "[]"))

    async def extend(self) -> None:
        """Make a link for each agent who has been added."""
        async with self._lock:
            await self._keep(list(self._secrets.values()))

    def secret(self, holder: Holder) -> str:
        if not self._secrets:
            raise InputError("the links are known only once the draft runs: use `async with app.running():`")
        return self._secrets[holder]

    def of_agents(self, base: str) -> dict[str, str]:
        """The link of each agent who has not been withdrawn, by her name."""
        self.secret(None)
        state = self._session.state
        agents = [state.agents[one.name] for one in state.roster.agents if not one.withdrawn]
        return {agent.name: base + self._secrets[agent] for agent in agents if agent in self._secrets}

    def holder(self, secret: str) -> Holder:
        """Raises `KeyError` for a wrong secret. It goes by a hash, so the time taken tells nothing."""
        return self._holders[_hash(secret)]

    def name(self, holder: Holder) -> str:
        """Stands for a link in a form, without giving it away. It changes when the link does."""
        return _hash(self._secrets[holder]).hex()[:16]

    async def reissue(self, name: str) -> None:
        """Replace the link of this `name`. If there is none, it has been replaced already."""
        async with self._lock:
            await self._keep(
                [_new() if self.name(one) == name else own for one, own in self._secrets.items()]
            )

    async def _keep(self, known: list[str]) -> None:
        holders = [None, *sorted(self._session.state.agents.values(), key=lambda agent: agent.key)]
        known += [_new() for _ in holders[len(known) :]]
        with anyio.CancelScope(shield=True):
            await self._session.journal.set_note("links", json.dumps(known))
            self._secrets = dict(zip(holders, known, strict=True))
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
