"""The flags that choose and limit a language model, and the judges that they describe."""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping
from typing import Any

from fairdraft.cli.console import notice
from fairdraft.files.drafts.draft import DraftFile
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import positive, show, whole
from fairdraft.model.errors import InputError
from fairdraft.oracles.llm import AnthropicModel, Judge, OpenAIModel
from fairdraft.oracles.llm.models import MAX_TOKENS

PROVIDERS = {"openai": OpenAIModel, "anthropic": AnthropicModel}

_MODEL: dict[str, tuple[type, str, str]] = {
    "base_url": (
        str,
        "URL",
        "another server, such as http://localhost:11434/v1; Azure's ends in ?api-version=...",
    ),
    "key_env": (str, "NAME", "the variable with the key (default: OPENAI_API_KEY or ANTHROPIC_API_KEY)"),
    "max_tokens": (int, "N", f"the longest reply, reasoning included (default: {MAX_TOKENS})"),
    "temperature": (float, "T", "for the openai provider (default: 0)"),
    "reasoning_effort": (str, "WORD", "how long a reasoning model thinks, such as low or none"),
    "extra_body": (str, "JSON", 'further fields for every request, such as {"top_k": 1}'),
}
_JUDGE: dict[str, tuple[type, str, str]] = {
    "questions_per_request": (int, "N", "the most questions that share a request"),
    "max_characters": (int, "N", "the longest prompt"),
    "concurrency": (int, "N", "the most requests in flight to a model"),
    "requests_per_minute": (float, "R", "a limit for each model"),
    "timeout": (float, "SECONDS", "how long to wait for a model's reply"),
    "patience": (float, "SECONDS", "how long a server may say to wait without answering anything"),
    "retries": (int, "N", "how often a failed question is put to a model again"),
}
_SWITCHES = {
    "one_order": "put each choice once, as robust does: half the cost, and no check on position bias",
    "no_schema": "send no JSON schema, for a server that misbehaves under one",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("language models")
    group.add_argument("--llm", metavar="MODEL", help="answers for every agent who has no ranking or model")
    group.add_argument(
        "--provider",
        choices=PROVIDERS,
        help="whose API to speak (default: anthropic for claude... without --base-url, else openai)",
    )
    defaults = Judge.__init__.__kwdefaults__ or {}
    for name, (kind, metavar, meaning) in (_MODEL | _JUDGE).items():
        default = f" (default: {defaults[name]:g})" if defaults.get(name) else ""
        group.add_argument(_flag(name), type=kind, metavar=metavar, help=meaning + default)
    for name, meaning in _SWITCHES.items():
        group.add_argument(_flag(name), action="store_const", const=True, help=meaning)


def persona(draft: DraftFile, agent: str) -> str:
    entry = draft.about_agents[agent]
    return entry.persona or entry.description


def judges(
    args: argparse.Namespace, draft: DraftFile, models: Mapping[str, str], journal: Journal
) -> dict[str, Judge]:
    """A judge for each model that `models` gives to an agent, by its name. No key is needed yet."""
    providers = {name: _provider(args, name) for name in models.values()}
    _check_flags(args, set(providers.values()))
    if blank := [agent for agent in models if not persona(draft, agent)]:
        notice(f"There is no persona for {show(blank)}, so the model can only guess from the name.")
    return {
        name: Judge(
            PROVIDERS[provider](name, **_model_settings(args)),
            {agent: persona(draft, agent) for agent, model in models.items() if model == name},
            {item: entry.description for item, entry in draft.about_items.items()},
            background=draft.description,
            journal=journal,
            both_orders=not args.one_order,
            **_given(args, *_JUDGE),
        )
        for name, provider in providers.items()
    }


def _model_settings(args: argparse.Namespace) -> dict[str, Any]:
    settings = _given(args, *_MODEL) | {"schema": not args.no_schema}
    if args.extra_body is not None:
        try:
            settings["extra_body"] = json.loads(args.extra_body)
        except (ValueError, RecursionError):
            raise InputError('--extra-body must be a JSON object, such as {"top_k": 1}') from None
    return settings


def _provider(args: argparse.Namespace, model: str) -> str:
    return args.provider or ("anthropic" if model.startswith("claude") and not args.base_url else "openai")


def _check_flags(args: argparse.Namespace, providers: set[str]) -> None:
    for name, value in _given(args, "provider", *_SWITCHES, *_MODEL, *_JUDGE).items():
        if not providers:
            raise InputError(f"{_flag(name)} is for a model, and no agent has one: add --llm MODEL")
        if name == "retries":
            whole(_flag(name), value, 0)
        elif name in (*_JUDGE, "max_tokens"):
            positive(_flag(name), value)
    if args.temperature is not None and "anthropic" in providers:
        raise InputError("--temperature is not for Anthropic's API, which takes none")
    if args.key_env is not None and len(providers) > 1:
        raise InputError("--key-env would send one key to two providers: use each one's usual variable")


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
