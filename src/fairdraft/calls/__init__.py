"""Calls to oracles: batches, retries and rate limits."""
