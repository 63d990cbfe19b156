"""Readers for the files that people bring: preferences, drafts and rules."""

from fairdraft.files.draft import DraftFile, read_draft
from fairdraft.files.entries import AgentEntry, ItemEntry
from fairdraft.files.preferences import read_preferences
from fairdraft.files.rules import RulesFile, read_rules

__all__ = [
    "AgentEntry",
    "DraftFile",
    "ItemEntry",
    "RulesFile",
    "read_draft",
    "read_preferences",
    "read_rules",
]
