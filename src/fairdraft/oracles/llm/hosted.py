"""What the two SDKs have in common: the client's life, the settings, and what to do about each failure."""

from __future__ import annotations

import abc
import contextlib
import json
import re
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Self

import anyio

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import InputError, OracleError, TemporaryFailure, TryAgain, describe, require
from fairdraft.oracles.llm.complaints import Cause, Complaint
from fairdraft.oracles.llm.endpoint import Endpoint
from fairdraft.oracles.llm.models import Adjusted, CutOff, Model, Refused, Reply, TooLarge, Unusable
from fairdraft.oracles.llm.prompts import Prompt
from fairdraft.oracles.wire import passing_error, stated_wait

_PLAIN_HEADERS = re.compile(
    r"host|accept(-encoding)?|connection|content-\w+|user-agent|anthropic-version|x-stainless-raw-response"
)
_OWN_FIELDS = ("model", "messages", "system", "stream")

_ADJUSTMENTS = {
    "max_tokens": (
        "max_completion_tokens",
        "The server rejected max_tokens, so max_completion_tokens is sent.",
    ),
    "temperature": ("temperature", "The server rejected the temperature, so its own default is used."),
    "effort": (
        "reasoning|effort|thinking",
        "The server rejected a lower reasoning effort, so none is named.",
    ),
    "system": (
        r"\bsystem\b|system_?(message|prompt|instruction)|developer instruction|\broles?\b",
        "The server rejected a system message, so the instructions go with the question.",
    ),
    "schema": (
        "response_format|output_config|schema|structured.output|grammar|json.mode|guided",
        "The server rejected structured output, so replies are checked as plain text.",
    ),
}
"""Each optional part of a request: the words by which a server rejects it, and what is then done."""
_LOW_EFFORT = "Reasoning used up a whole reply, so a low reasoning effort is asked for."
_SCHEMA_NOT_MET = "The model failed to keep to the schema, so replies are checked as plain text."


class HostedModel(Model):
    """A model behind an SDK. Replies are read from the raw JSON, since the SDKs check nothing of a 200."""

    _package: ClassVar[str]
    _client_class: ClassVar[str]
    _official: ClassVar[str]

    def __init__(
        self,
        name: str,
        base_url: str | None,
        key_env: str | None,
        max_tokens: int,
        reasoning_effort: str | None,
        schema: bool,
        extra_body: Mapping[str, Any] | None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a model needs a name, not {show(name)}")
        if reasoning_effort is not None and not (
            isinstance(reasoning_effort, str) and reasoning_effort.isalpha()
        ):
            raise InputError(f"reasoning_effort must be a word such as low, not {show(reasoning_effort)}")
        super().__init__(name, whole("max_tokens", max_tokens, 1))
        self._endpoint = Endpoint.find(self._package.upper(), self._official, base_url, key_env)
        self._effort, self._extra_body = reasoning_effort, _checked_fields(extra_body)
        self._optional = {"system", "schema"} if schema else {"system"}
        """The names in `_ADJUSTMENTS` of what requests now hold."""
        self._sdk = require(self._package, "llm")
        self._client: Any = None
        self._users = 0
        self._worked = self._schema_suspected = False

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

    async def complete(self, prompt: Prompt, max_tokens: int) -> Reply:
        sent = set(self._optional)
        effort = "low" if "effort" in sent else self._effort
        try:
            response = (await self._send(prompt, max_tokens, effort, sent)).http_response
        except self._sdk.APIStatusError as error:
            raise self._fault(error.response, prompt, sent) from None
        except self._sdk.APIConnectionError as error:
            why = describe(error.__cause__ or error)
            kind = OracleError if "CERTIFICATE_VERIFY_FAILED" in why else TemporaryFailure
            raise kind(f"no reply from {self._endpoint.url}: {self.quote(why)}") from None
        with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError, AttributeError):
            reply = self._read(json.loads(response.content))
            self._worked = True
            if reply.flaw is CutOff and (not reply.text.strip() or "<think" in reply.text):
                self._think_less()
            return reply
        if re.search(r'"error"\s*[:,}]', response.text):
            raise self._fault(response, prompt, sent)
        text = self.quote(response.text) or "nothing"
        raise TemporaryFailure(f"{self._endpoint.url} sent something other than a model's reply: {text}")

    def quote(self, text: str) -> str:
        return super().quote(self._endpoint.hide(text))

    @abc.abstractmethod
    async def _send(self, prompt: Prompt, max_tokens: int, effort: str | None, parts: Collection[str]) -> Any:
        """The SDK's raw response to a request with these of the optional parts."""

    @abc.abstractmethod
    def _read(self, body: Any) -> Reply:
        """Raises whatever comes of a body in the wrong shape, or `ValueError` if it holds an error."""

    @abc.abstractmethod
    def _authorisation(self, key: str) -> dict[str, str]:
        """The headers that carry a key."""

    def _connect(self) -> Any:
        endpoint, key = self._endpoint, self._endpoint.key()

        async def set_headers(request: Any) -> None:
            """The SDKs add keys and account names from the environment, which are not for other servers."""
            if not (endpoint.own and key):
                for name in [name for name in request.headers if not _PLAIN_HEADERS.fullmatch(name)]:
                    del request.headers[name]
            request.headers.update(self._authorisation(key) if key else {})

        return getattr(self._sdk, self._client_class)(
            api_key=key or "none",
            base_url=endpoint.url,
            default_query={"api-version": endpoint.api_version} if endpoint.api_version else None,
            max_retries=0,
            timeout=None,
            http_client=self._sdk.DefaultAsyncHttpxClient(
                follow_redirects=False,
                trust_env=not endpoint.loopback,
                event_hooks={"request": [set_headers]},
            ),
        )

    def _fault(self, response: Any, prompt: Prompt, sent: Collection[str]) -> Exception:
        """The exception that says what to do about a server's error."""
        complaint = Complaint.of(response.status_code, response.text)
        wait = stated_wait(response.headers, response.text)
        replied = f"{self._endpoint.url} replied {complaint.status}"
        said = f"{replied}: {words}" if (words := self.quote(complaint.message)) else replied
        match cause := complaint.cause(states_a_wait=wait is not None):
            case Cause.BAD_KEY:  # Not quoted: providers echo a part of the key.
                if (variable := self._endpoint.key_env) is None:
                    return OracleError(
                        f"{replied} and wants a key: name its variable with --key-env, or key_env="
                    )
                return OracleError(f"{replied}: it does not accept the key in {variable}")
            case Cause.REDIRECT:
                return OracleError(f"{replied}, and redirects are not followed: give the final address")
            case Cause.SPENT:
                return OracleError(f"the quota or credit is spent, and waiting will not help. {said}")
            case Cause.RATE_LIMIT:
                return TryAgain(said, after=wait)
            case Cause.TOO_LARGE | Cause.MAX_TOKENS:
                return TooLarge(said, reply_only=cause is Cause.MAX_TOKENS, midway=complaint.status >= 500)
            case Cause.FILTERED:
                return Refused(f"the question was refused. {said}")
            case Cause.BAD_GENERATION if prompt.again and "schema" in sent:
                return self._leave_out("schema", _SCHEMA_NOT_MET)
            case Cause.BAD_GENERATION:
                return Unusable(f"{self.name} did not answer in the form asked for. {said}")
        if complaint.status in (400, 404, 422, 500, 501) and (part := _rejected(complaint, sent)):
            return self._leave_out(part)
        if cause is Cause.NOT_FOUND:
            return OracleError(f"{said} (check the name {show(self.name)}, and the end of the base URL)")
        if cause is Cause.REJECTED:
            return self._after_unexplained(complaint, sent) or OracleError(said)
        return passing_error(complaint.status, wait, complaint.words, said) or TemporaryFailure(said)

    def _after_unexplained(self, complaint: Complaint, sent: Collection[str]) -> Adjusted | None:
        """Some servers reject a schema without saying so. Until a request has worked, that is worth a try."""
        if self._worked or complaint.status not in (400, 422):
            return None
        if "schema" in sent:
            self._schema_suspected = True
            return self._leave_out("schema")
        if self._schema_suspected:  # Wrongly, it turns out.
            self._optional.add("schema")
            self.adjustments.pop("schema", None)
        return None

    def _leave_out(self, part: str, remark: str | None = None) -> Adjusted:
        self._optional.discard(part)
        self.adjustments[part] = remark or _ADJUSTMENTS[part][1]
        return Adjusted()

    def _think_less(self) -> None:
        if self._effort is None and "effort" not in self.adjustments:
            self._optional.add("effort")
            self.adjustments["effort"] = _LOW_EFFORT


def _rejected(complaint: Complaint, sent: Collection[str]) -> str | None:
    """The optional part of a request that a complaint names."""
    named = (part for part, (words, _) in _ADJUSTMENTS.items() if part in sent and complaint.mentions(words))
    # An error of the server's own is no rejection, unless a schema or a chat template caused it.
    return (
        next(named, None)
        if complaint.status < 500 or complaint.mentions("schema|support|role|grammar")
        else None
    )


def _checked_fields(extra_body: object) -> dict[str, Any]:
    """Messages do not repeat the fields, since they may hold a secret."""
    if extra_body is None:
        return {}
    try:
        if not isinstance(extra_body, Mapping):
            raise TypeError
        fields: dict[str, Any] = json.loads(json.dumps(dict(extra_body), allow_nan=False))
    except (TypeError, ValueError, RecursionError):
        raise InputError('extra_body must be a JSON object, such as {"top_k": 1}') from None
    if taken := [name for name in _OWN_FIELDS if name in fields]:
        raise InputError(f"extra_body cannot set {show(taken[0])}, which the judge needs for itself")
    return fields
