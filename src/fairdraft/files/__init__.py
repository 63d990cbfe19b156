"""Readers for the files that people bring: preferences, drafts, rules and recorded verdicts."""

from fairdraft.files.drafts.draft import DraftFile, read_draft
from fairdraft.files.drafts.entries import AgentEntry, ItemEntry
from fairdraft.files.drafts.rules import RulesFile, read_rules
from fairdraft.files.recording import read_recording
from fairdraft.files.tables.preferences import read_preferences
from fairdraft.model.recording import Recording

__all__ = [
    "AgentEntry",
    "DraftFile",
    "ItemEntry",
    "Recording",
    "RulesFile",
    "read_draft",
    "read_preferences",
    "read_recording",
    "read_rules",
]
