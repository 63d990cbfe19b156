"""The two wire formats: OpenAI's, which most servers also speak, and Anthropic's."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.oracles.llm.hosted import HostedModel
from fairdraft.oracles.llm.models import MAX_TOKENS, CutOff, Refused, Reply
from fairdraft.oracles.llm.parsing import is_object
from fairdraft.oracles.llm.prompts import Prompt


class OpenAIModel(HostedModel):
    """A model at OpenAI or Azure, or on any server with the same chat API.

    Args:
        base_url: another server. Unless it is on this machine, it gets no key by default.
            For Azure, the deployment's address with its `?api-version=`.
        key_env: the environment variable that holds the key. For OpenAI itself, OPENAI_API_KEY.
        max_tokens: the longest reply, reasoning included.
        temperature: None leaves it to the server, as does a model that rejects it.
        reasoning_effort: a word that the server knows, such as "low".
        schema: False sends no JSON schema.
        extra_body: further fields for every request. They replace any of the same name.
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
        reasoning_effort: str | None = None,
        schema: bool = True,
        extra_body: Mapping[str, Any] | None = None,
    ) -> None:
        given: object = temperature
        if given is not None and not (isinstance(given, Real) and 0 <= float(given) <= 2):
            raise InputError(f"temperature must be from 0 to 2, not {show(given)}")
        super().__init__(name, base_url, key_env, max_tokens, reasoning_effort, schema, extra_body)
        self._temperature = float(temperature or 0)
        if temperature is not None:
            self._optional.add("temperature")
        if self._endpoint.url != self._official:
            # OpenAI's reasoning models reject the old name, but Ollama ignores the new one.
            self._optional.add("max_tokens")

    async def _send(self, prompt: Prompt, max_tokens: int, effort: str | None, parts: Collection[str]) -> Any:
        settings: dict[str, Any] = {
            "max_tokens" if "max_tokens" in parts else "max_completion_tokens": max_tokens
        }
        if "temperature" in parts:
            settings["temperature"] = self._temperature
        if effort:
            settings["reasoning_effort"] = effort
        if "schema" in parts:
            schema = {"name": "answers", "strict": True, "schema": prompt.schema(bounded=True)}
            settings["response_format"] = {"type": "json_schema", "json_schema": schema}
        messages = [{"role": "user", "content": prompt.data if "system" in parts else prompt.text}]
        if "system" in parts:
            messages.insert(0, {"role": "system", "content": prompt.instructions})
        create = self._client.chat.completions.with_raw_response.create
        return await create(model=self.name, messages=messages, extra_body=self._extra_body, **settings)

    def _read(self, body: Any) -> Reply:
        choice, tokens = body["choices"][0], _tokens(body, "prompt_tokens", "completion_tokens")
        reason = str(choice.get("finish_reason")).lower()
        if choice.get("error") or reason == "error":
            raise ValueError("the provider behind a gateway failed")
        message = choice.get("message") or {} if reason.startswith("content_filter") else choice["message"]
        if message.get("refusal") or reason.startswith("content_filter"):
            return Reply(_text(message.get("refusal")), Refused, tokens)
        text = _text(message.get("content"))
        if reason in ("length", "model_length", "max_tokens"):
            return Reply(text, CutOff, tokens)
        # A schema can hold a model to JSON while it is still reasoning, so that the answer ends up there.
        reasoning = message.get("reasoning_content") or message.get("reasoning")
        if not text.strip() and isinstance(reasoning, str) and is_object(reasoning):
            text = reasoning
        return Reply(text, None, tokens)

    def _authorisation(self, key: str) -> dict[str, str]:
        return {"Authorization": f"Bearer {key}"} | ({"api-key": key} if self._endpoint.api_version else {})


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
        reasoning_effort: str | None = None,
        schema: bool = True,
        extra_body: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, base_url, key_env, max_tokens, reasoning_effort, schema, extra_body)

    async def _send(self, prompt: Prompt, max_tokens: int, effort: str | None, parts: Collection[str]) -> Any:
        output: dict[str, Any] = {"effort": effort} if effort else {}
        if "schema" in parts:
            output["format"] = {"type": "json_schema", "schema": prompt.schema(bounded=False)}
        return await self._client.messages.with_raw_response.create(
            model=self.name,
            max_tokens=max_tokens,
            messages=[{"role": "user", "content": prompt.data if "system" in parts else prompt.text}],
            extra_body=self._extra_body,
            **({"system": prompt.instructions} if "system" in parts else {}),
            **({"output_config": output} if output else {}),
        )

    def _read(self, body: Any) -> Reply:
        flaws = {"refusal": Refused, "max_tokens": CutOff, "model_context_window_exceeded": CutOff}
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
