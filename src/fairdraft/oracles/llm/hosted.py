"""What the two SDKs have in common: the client's life, and what each kind of failure means."""

from __future__ import annotations

import abc
import contextlib
import json
import re
from collections.abc import Collection
from typing import Any, ClassVar, Self

import anyio

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError, OracleError, TemporaryFailure, describe, require
from fairdraft.oracles.llm.endpoint import Endpoint
from fairdraft.oracles.llm.models import Adjusted, Model, Reply
from fairdraft.oracles.llm.prompts import Prompt, Unusable
from fairdraft.oracles.wire import refusal, stated_wait

MAX_WAIT = 300.0
"""The longest Retry-After to honour, in seconds. A longer one stops the run."""

_PLAIN_HEADERS = re.compile(
    r"host|accept(-encoding)?|connection|content-\w+|user-agent|anthropic-version|x-stainless-raw-response"
)
_SPENT = re.compile(
    r"insufficient_quota|billing_(error|required|hard_limit)|credit.balance|spend.limit", re.I
)
_BAD_KEY = re.compile(r"(invalid|incorrect).api.key|api.key.(not.valid|invalid)", re.I)
_FILTERED = re.compile(r"content_filter|content_policy|invalid_prompt")
_SCHEMA = re.compile(r"response_format|output_config|schema|structured.output|grammar", re.I)


class HostedModel(Model):
    """A model behind an SDK. Replies are read from the raw JSON, since the SDKs check nothing of a 200."""

    _package: ClassVar[str]
    _client_class: ClassVar[str]
    _official: ClassVar[str]

    def __init__(self, name: str, base_url: str | None, key_env: str | None, max_tokens: int) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a model needs a name, not {show(name)}")
        super().__init__(name)
        self._endpoint = Endpoint.find(self._package.upper(), self._official, base_url, key_env)
        self._max_tokens = whole("max_tokens", max_tokens, 1)
        self._sdk = require(self._package, "llm")
        self._client: Any = None
        self._users = 0
        self._worked = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, base_url={self._endpoint.url!r})"

    async def __aenter__(self) -> Self:
        self._client = self._client or self._connect()
        self._users += 1
        return self

    async def __aexit__(self, *_: object) -> None:
        self._users -= 1
        if not self._users:
            client, self._client = self._client, None
            with anyio.CancelScope(shield=True):
                await client.close()

    async def complete(self, prompt: Prompt) -> Reply:
        without = set(self.adjustments)
        try:
            response = (await self._send(prompt, without)).http_response
        except self._sdk.APIStatusError as error:
            raise self._refusal(error.response, without) from None
        except self._sdk.APIConnectionError as error:
            why = describe(error.__cause__ or error)
            kind = OracleError if "CERTIFICATE_VERIFY_FAILED" in why else TemporaryFailure
            raise kind(f"no reply from {self._endpoint.url}: {self.quote(why)}") from None
        with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError, AttributeError):
            reply = self._read(json.loads(response.content))
            self._worked = True
            return reply
        if _SPENT.search(response.text) or _BAD_KEY.search(response.text):
            raise self._refusal(response, without)
        text = self.quote(response.text) or "nothing"
        raise TemporaryFailure(f"{self._endpoint.url} sent something other than a model's reply: {text}")

    def quote(self, text: str) -> str:
        return super().quote(self._endpoint.hide(text))

    @abc.abstractmethod
    async def _send(self, prompt: Prompt, without: Collection[str]) -> Any:
        """The SDK's raw response to a request that leaves out those of `adjustments` named."""

    @abc.abstractmethod
    def _read(self, body: Any) -> Reply:
        """Raises whatever comes of a body in the wrong shape."""

    @abc.abstractmethod
    def _authorisation(self, key: str) -> dict[str, str]:
        """The header that carries a key."""

    def _adjustment(self, complaint: str, without: Collection[str]) -> tuple[str, str] | None:
        """A further entry for `adjustments`, if one may cure a rejected request."""
        # Some servers reject a schema without saying so. Until a request has worked, that is worth a try.
        if "schema" not in without and (_SCHEMA.search(complaint) or not self._worked):
            return "schema", "The server rejected structured output, so replies are checked as plain text."
        return None

    def _connect(self) -> Any:
        endpoint, key = self._endpoint, self._endpoint.key()

        async def strip(request: Any) -> None:
            """The SDKs add keys and account names from the environment, which are not for other servers."""
            for name in [name for name in request.headers if not _PLAIN_HEADERS.fullmatch(name)]:
                del request.headers[name]
            request.headers.update(self._authorisation(key) if key else {})

        return getattr(self._sdk, self._client_class)(
            api_key=key or "none",
            base_url=endpoint.url,
            max_retries=0,
            timeout=None,
            http_client=self._sdk.DefaultAsyncHttpxClient(
                follow_redirects=False,
                trust_env=not endpoint.loopback,
                event_hooks={"request": [] if endpoint.own and key else [strip]},
            ),
        )

    def _refusal(self, response: Any, without: Collection[str]) -> Exception:
        status, text, variable = response.status_code, response.text, self._endpoint.key_env
        said = f"{self._endpoint.url} replied {status}"
        if status == 401 or _BAD_KEY.search(text):  # Not quoted: providers echo a part of the key.
            if variable is None:
                return OracleError(f"{said} and wants a key: name its variable with --key-env, or key_env=")
            return OracleError(f"{said}: it does not accept the key in {variable}")
        if 300 <= status < 400:
            return OracleError(f"{said}, and redirects are not followed: give the final address")
        said += f": {words}" if (words := self.quote(_message(text))) else ""
        if status == 402 or _SPENT.search(text):
            return OracleError(f"the quota or credit is spent, and waiting will not help. {said}")
        if status == 400 and _FILTERED.search(text):
            return Unusable(f"the question was refused. {said}")
        rejected = status in (400, 422) or (status in (500, 501) and _SCHEMA.search(text))
        if rejected and (adjustment := self._adjustment(text, without)):
            self.adjustments.update([adjustment])
            return Adjusted()
        if status == 404:
            return OracleError(f"{said} (check the name {show(self.name)}, and the end of the base URL)")
        if status < 500 and status not in (408, 409, 429):
            return OracleError(said)
        wait = stated_wait(response.headers, text)
        if wait is not None and wait > MAX_WAIT:
            return OracleError(f"{said}. It asks for a wait of {wait:.6g} s: run again later")
        return refusal(status, wait, said) or TemporaryFailure(said)


def _message(body: str) -> str:
    with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError):
        return str(json.loads(body)["error"]["message"])
    return body
