"""An oracle that posts its questions to a service. docs/http.md gives the format."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
import ssl
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import anyio

from fairdraft.journal.contents import Body
from fairdraft.journal.entries import question
from fairdraft.model.checks import positive, show
from fairdraft.model.errors import InputError, OracleError, TemporaryFailure, describe, require
from fairdraft.model.keys import Key, KeyFunction, canonical, key_function, key_of
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import INDIFFERENT, Query, Rank, Value
from fairdraft.model.text import printable
from fairdraft.oracles.wire import LOOPBACK, hide, passing_error, stated_wait

if TYPE_CHECKING:
    import httpx

__all__ = ["HttpOracle"]

VERSION = 1
MAX_REPLY = 8 * 2**20
"""The most bytes in one reply."""

_CHOICE = 'either one of the items as "choice", or "indifferent": true'
_WANTED = {
    "compare": _CHOICE,
    "choose": _CHOICE,
    "rank": 'either a list of the items as "order", best first, or "indifferent": true',
    "value": 'a number as "value"',
}
_OWN_HEADERS = ("accept-encoding", "content-length", "content-type", "idempotency-key", "transfer-encoding")


class HttpOracle:
    """Posts each batch as JSON. Connections are kept inside `async with`, and else while calls overlap.

    Args:
        url: where to post. Redirects are not followed.
        draft: a name for this draft, from which the idempotency keys are made. Keep it when
            resuming, and change it for another draft.
        headers: sent with each request, and kept out of every message.
        key: gives a name or number for an agent or item that is an object, as for `Journal`.
        max_batch: the most questions in one request.
        max_wait: the longest wait to honour, in seconds. A longer one stops the run.
        ssl_context: for a private certificate authority, or a client certificate.
    """

    def __init__(
        self,
        url: str,
        *,
        draft: str,
        headers: Mapping[str, str] | None = None,
        key: KeyFunction | None = None,
        max_batch: int | None = None,
        max_wait: float = 300.0,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        self._httpx = require("httpx", "http")
        self._url = self._checked(url)
        if not isinstance(draft, str) or not draft:
            raise InputError(f"draft must be a name for this draft, not {show(draft)}")
        if ssl_context is not None and not isinstance(ssl_context, ssl.SSLContext):
            raise InputError(f"ssl_context must be an ssl.SSLContext, not {show(ssl_context)}")
        self.traits = Traits(max_batch=max_batch, timeout=60.0, retries=4)
        self._draft = draft
        self._headers = _headers({} if headers is None else headers)
        self._key = key_function(key)
        self._max_wait = positive("max_wait", max_wait)
        # Loading the certificate authorities is slow, so it is done once, and only for https.
        self._verify = ssl_context or (
            self._httpx.create_ssl_context()
            if self._url.scheme == "https"
            else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        )
        self._where = str(self._url.copy_with(query=None, fragment=None))
        self._owners: dict[tuple[str, str], Any] = {}
        self._client: httpx.AsyncClient | None = None
        self._users = 0

    def __repr__(self) -> str:
        return f"HttpOracle({self._where!r}, draft={self._draft!r})"

    async def __aenter__(self) -> Self:
        self._client = self._client or self._httpx.AsyncClient(
            headers={**self._headers, "Content-Type": "application/json", "Accept-Encoding": "identity"},
            verify=self._verify,
            follow_redirects=False,
            trust_env=self._url.host not in LOOPBACK,
            # The run bounds both the time of a call and the calls in flight.
            timeout=None,
            limits=self._httpx.Limits(max_connections=None, max_keepalive_connections=None),
        )
        self._users += 1
        return self

    async def __aexit__(self, *_: object) -> None:
        self._users -= 1
        if not self._users and (client := self._client) is not None:
            self._client = None
            with anyio.CancelScope(shield=True):
                await client.aclose()

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """One answer for each query, or in its place the error that the service gave for it."""
        asked = [self._question(query) for query in queries]
        # In a fixed order, so that one idempotency key always goes with one body.
        distinct = sorted({one["id"]: one for one in asked}.items())
        body = canonical({"version": VERSION, "draft": self._draft, "questions": [q for _, q in distinct]})
        async with self:
            replies = self._replies(await self._post(body))
        return [
            self._read(query, one, replies.get(one["id"], []))
            for query, one in zip(queries, asked, strict=True)
        ]

    def _checked(self, url: str) -> httpx.URL:
        parsed: httpx.URL | None = None
        with contextlib.suppress(self._httpx.InvalidURL, TypeError, ValueError):
            parsed = self._httpx.URL(url)
        # The text is not repeated in these messages, since it may hold a password.
        if parsed is None or parsed.scheme not in ("http", "https") or not parsed.host:
            raise InputError("url must be a whole address that starts with http:// or https://")
        if not 0 < (80 if parsed.port is None else parsed.port) < 2**16:
            raise InputError("the port in url must be from 1 to 65535")
        if parsed.userinfo:
            raise InputError("url holds a user name or password, which would reach logs: use headers=")
        return parsed

    def _question(self, query: Query) -> Body:
        body = question(query, lambda item: self._name("item", item), lambda one: self._name("agent", one))
        identity = canonical([body["kind"], body["agent"], body["items"], body["repeat"]])
        return {"id": _digest(canonical(self._draft) + identity), **body}

    def _name(self, kind: str, thing: Any) -> Key:
        try:
            key = key_of(thing, self._key, "HttpOracle(url, draft=name, key=lambda thing: thing.id)")
        except InputError as error:
            raise OracleError(str(error)) from None
        if (other := self._owners.setdefault((kind, canonical(key)), thing)) != thing:
            raise OracleError(f"the {kind}s {show(other)} and {show(thing)} have the same key, {show(key)}")
        return key

    async def _post(self, body: str) -> bytes:
        assert self._client is not None
        headers, content = {"Idempotency-Key": f'"{_digest(body)}"'}, bytearray()
        try:
            async with (
                self._client.stream("POST", self._url, content=body, headers=headers) as response,
                contextlib.aclosing(response.aiter_raw()) as chunks,  # type: ignore[type-var]
            ):
                async for chunk in chunks:
                    content += chunk
                    if len(content) > MAX_REPLY:
                        break
        except (self._httpx.TransportError, ssl.SSLError) as error:
            untrusted = _bad_certificate(error)
            why = f"no reply from {self._where}: {self._quote(describe(untrusted or error))}"
            raise (OracleError(why) if untrusted else TemporaryFailure(why)) from None
        if not response.is_success:
            raise self._refusal(response, content.decode(errors="replace"))
        if len(content) > MAX_REPLY:
            raise OracleError(f"{self._where} sent more than {MAX_REPLY // 2**20} MiB, which is the limit")
        return bytes(content)

    def _refusal(self, response: httpx.Response, body: str) -> Exception:
        status, wait, text = response.status_code, stated_wait(response.headers, body), self._quote(body)
        said = f"{self._where} replied {status} {self._httpx.codes.get_reason_phrase(status)}".strip()
        if 300 <= status < 400:
            return OracleError(f"{said}, and redirects are not followed: give the final address as url")
        said += f": {text}" if text else ""
        if (passing := passing_error(status, wait, text, said)) is None:
            return OracleError(said)
        if wait is not None and wait > self._max_wait:
            return OracleError(
                f"{said}. It asks for a wait of {wait:.6g} s, and max_wait is {self._max_wait:g}: "
                "run again later, or raise max_wait"
            )
        return passing

    def _replies(self, content: bytes) -> dict[str, list[Body]]:
        """The entries of a reply, by id."""
        document = None
        with contextlib.suppress(ValueError, RecursionError):
            document = json.loads(content)
        if isinstance(document, dict) and document.get("version", VERSION) != VERSION:
            raise OracleError(f"{self._where} replied in a format other than version {VERSION}")
        if not isinstance(document, dict) or not isinstance(document.get("answers"), list):
            text = self._quote(content.decode(errors="replace")) or "nothing"
            raise TemporaryFailure(
                f'{self._where} must reply with JSON that has a list of "answers", but sent {text}'
            )
        replies: dict[str, list[Body]] = {}
        for entry in document["answers"]:
            if isinstance(entry, dict) and isinstance(entry.get("id"), str):
                replies.setdefault(entry["id"], []).append(entry)
        return replies

    def _read(self, query: Query, asked: Body, entries: list[Body]) -> Any:
        if len(entries) != 1:
            return TemporaryFailure(f"{self._where} gave {len(entries)} answers with the id of that question")
        given = {name: field for name, field in entries[0].items() if field is not None}
        if "error" in given:
            kind = OracleError if given.get("retry") is False else TemporaryFailure
            return kind(f"{self._where} could not answer: {self._quote(str(given['error']))}")
        try:
            return _answer(query, asked["items"], given)
        except ValueError:
            wanted = _WANTED[asked["kind"]]
        sent = json.dumps({name: field for name, field in entries[0].items() if name != "id"})
        return TemporaryFailure(f"{self._where} must give {wanted}, but gave {self._quote(sent)}")

    def _quote(self, text: str) -> str:
        """The start of the service's own words, which may echo a header."""
        for value in sorted(self._headers.values(), key=len, reverse=True):
            text = hide(value.rpartition(" ")[2], hide(value, text))
        text = text.strip()
        return printable(text[:200]) + ("..." if len(text) > 200 else "")


def _answer(query: Query, keys: list[Key], given: Body) -> Any:
    """The answer in an entry of a reply. Raises `ValueError` unless there is exactly one."""
    if isinstance(query, Value):
        if type(given.get("value")) not in (int, float):
            raise ValueError
        return given["value"]

    def item(choice: Any) -> Any:
        (found,) = [one for one, key in zip(query.items, keys, strict=True) if _same(key, choice)]
        return found

    def place(choice: Any) -> Any:
        if isinstance(choice, dict) and list(choice) == ["tied"] and isinstance(choice["tied"], list):
            return set(map(item, choice["tied"]))
        return item(choice)

    field = "order" if isinstance(query, Rank) else "choice"
    if (given.get("indifferent") is True) == (field in given):
        raise ValueError
    if field not in given:
        return INDIFFERENT
    if field == "choice":
        return place(given[field])
    if not isinstance(given[field], list):
        raise ValueError
    return list(map(place, given[field]))


def _headers(headers: object) -> dict[str, str]:
    """Checked here, since the errors of the HTTP library would repeat a bad value."""
    if not isinstance(headers, Mapping):
        raise InputError("headers must be a mapping from name to value")
    for name, value in headers.items():
        if not isinstance(name, str) or not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
            raise InputError("a header's name must be one word, such as Authorization")
        if name.lower() in _OWN_HEADERS:
            raise InputError(f"the header {name} is set by the oracle itself")
        if not isinstance(value, str) or not re.fullmatch(r"[!-~]([ -~]*[!-~])?", value):
            raise InputError(
                f"the header {name} must be ASCII text, not empty, with no line break or space at its ends"
            )
    return dict(headers)


def _bad_certificate(error: BaseException | None) -> BaseException | None:
    """The failed check of a certificate that lies beneath an error, if there is one."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error


def _same(key: Key, choice: Any) -> bool:
    """Some languages write 1.0 as 1, but none writes 1 as true."""
    return bool(key == choice) and isinstance(key, bool) == isinstance(choice, bool)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
