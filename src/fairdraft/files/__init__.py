"""Readers for the files that people bring: preferences, drafts and rules."""

from fairdraft.files.drafts.draft import DraftFile, read_draft
from fairdraft.files.drafts.entries import AgentEntry, ItemEntry
from fairdraft.files.drafts.rules import RulesFile, read_rules
from fairdraft.files.tables.preferences import read_preferences

__all__ = [
    "AgentEntry",
    "DraftFile",
    "ItemEntry",
    "RulesFile",
    "read_draft",
    "read_preferences",
    "read_rules",
]
