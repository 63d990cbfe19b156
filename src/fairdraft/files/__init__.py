"""Readers for the files that people bring: preferences, drafts and rules."""

from fairdraft.files.preferences import read_preferences

__all__ = ["read_preferences"]
