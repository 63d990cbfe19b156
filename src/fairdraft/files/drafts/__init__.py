"""Readers for drafts and rules in TOML."""
