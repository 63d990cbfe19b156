"""Queries, rules, results and errors. Nothing here does I/O or imports another layer."""
