"""Readers for preferences: tables, survey exports, bids and PrefLib files."""
