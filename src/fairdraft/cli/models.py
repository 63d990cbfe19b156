"""The flags that choose and limit a language model."""

from __future__ import annotations

import argparse

from fairdraft.files.draft import DraftFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("language models")
    group.add_argument("--llm", metavar="MODEL", help="answers for every agent who has no ranking or model")
    group.add_argument("--base-url", metavar="URL", help="another server, such as http://localhost:11434/v1")


def persona(draft: DraftFile, agent: str) -> str:
    entry = draft.about_agents[agent]
    return entry.persona or entry.description
