"""The two wire formats: OpenAI's, which most servers also speak, and Anthropic's."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Real
from typing import Any

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.oracles.llm.hosted import HostedModel
from fairdraft.oracles.llm.models import Reply
from fairdraft.oracles.llm.prompts import Prompt

MAX_TOKENS = 4096
"""An answer needs a few dozen. The rest is room for a model that reasons first."""

_REFUSED = "refused to answer"
_CUT_OFF = "was cut off: it needs a higher max_tokens, or a longer context"


class OpenAIModel(HostedModel):
    """A model at OpenAI, or on any server with the same chat API.

    Args:
        base_url: another server. Unless it is on this machine, it gets no key by default.
        key_env: the environment variable that holds the key. For OpenAI itself, OPENAI_API_KEY.
        max_tokens: the longest reply, reasoning included.
        temperature: None leaves it to the server, as does a model that rejects it.
    """

    _package, _client_class, _official = "openai", "AsyncOpenAI", "https://api.openai.com/v1"

    def __init__(
        self,
        name: str,
        *,
        base_url: str | None = None,
        key_env: str | None = None,
        max_tokens: int = MAX_TOKENS,
        temperature: float | None = 0.0,
    ) -> None:
        given: object = temperature
        if given is not None and not (isinstance(given, Real) and 0 <= float(given) <= 2):
            raise InputError(f"temperature must be from 0 to 2, not {show(given)}")
        super().__init__(name, base_url, key_env, max_tokens)
        self._temperature = temperature

    async def _send(self, prompt: Prompt, without: Collection[str]) -> Any:
        # OpenAI's reasoning models reject the old name, and Ollama ignores the new one.
        modern = self._endpoint.url == self._official or "max_tokens" in without
        settings: dict[str, Any] = {"max_completion_tokens" if modern else "max_tokens": self._max_tokens}
        if self._temperature is not None and "temperature" not in without:
            settings["temperature"] = float(self._temperature)
        if "schema" not in without:
            schema = {"name": "answers", "strict": True, "schema": prompt.schema(bounded=True)}
            settings["response_format"] = {"type": "json_schema", "json_schema": schema}
        messages = [
            {"role": "system", "content": prompt.instructions},
            {"role": "user", "content": prompt.data},
        ]
        create = self._client.chat.completions.with_raw_response.create
        return await create(model=self.name, messages=messages, **settings)

    def _read(self, body: Any) -> Reply:
        choice, tokens = body["choices"][0], _tokens(body, "prompt_tokens", "completion_tokens")
        message, reason = choice["message"], choice.get("finish_reason")
        if message.get("refusal") or reason == "content_filter":
            return Reply(_text(message.get("refusal")), _REFUSED, tokens)
        return Reply(_text(message.get("content")), _CUT_OFF if reason == "length" else None, tokens)

    def _authorisation(self, key: str) -> dict[str, str]:
        return {"Authorization": f"Bearer {key}"}

    def _adjustment(self, complaint: str, without: Collection[str]) -> tuple[str, str] | None:
        if "max_tokens" not in without and "max_completion_tokens" in complaint:
            return "max_tokens", "The server rejected max_tokens, so max_completion_tokens is sent."
        if "temperature" not in without and self._temperature is not None and "temperature" in complaint:
            return "temperature", "The server rejected the temperature, so its own default is used."
        return super()._adjustment(complaint, without)


class AnthropicModel(HostedModel):
    """A model at Anthropic, or on any server with the same messages API.

    The arguments are those of `OpenAIModel`, and the usual key is ANTHROPIC_API_KEY.
    """

    _package, _client_class, _official = "anthropic", "AsyncAnthropic", "https://api.anthropic.com"

    def __init__(
        self,
        name: str,
        *,
        base_url: str | None = None,
        key_env: str | None = None,
        max_tokens: int = MAX_TOKENS,
    ) -> None:
        super().__init__(name, base_url, key_env, max_tokens)

    async def _send(self, prompt: Prompt, without: Collection[str]) -> Any:
        form = {"format": {"type": "json_schema", "schema": prompt.schema(bounded=False)}}
        return await self._client.messages.with_raw_response.create(
            model=self.name,
            max_tokens=self._max_tokens,
            system=prompt.instructions,
            messages=[{"role": "user", "content": prompt.data}],
            **({} if "schema" in without else {"output_config": form}),
        )

    def _read(self, body: Any) -> Reply:
        flaws = {"refusal": _REFUSED, "max_tokens": _CUT_OFF, "model_context_window_exceeded": _CUT_OFF}
        tokens = _tokens(body, "input_tokens", "output_tokens")
        if tokens and (cached := _tokens(body, "cache_read_input_tokens", "cache_creation_input_tokens")):
            tokens = tokens[0] + sum(cached), tokens[1]
        return Reply(_text(body["content"]), flaws.get(body.get("stop_reason")), tokens)

    def _authorisation(self, key: str) -> dict[str, str]:
        return {"X-Api-Key": key}


def _text(content: Any) -> str:
    """A string, or a list of blocks of which those with reasoning are passed over."""
    if isinstance(content, str):
        return content
    return "".join(block["text"] for block in content or () if block["type"] == "text")


def _tokens(body: Any, first: str, second: str) -> tuple[int, int] | None:
    usage = body.get("usage")
    if not isinstance(usage, dict):
        return None
    counts = [usage.get(first), usage.get(second)]
    a, b = (number if type(number) is int else 0 for number in counts)
    return (a, b) if a or b else None
