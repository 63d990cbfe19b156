"""The built-in algorithms that take options, and the requests from which to write another."""

from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.algorithms.values import Values
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Matches, Return, Scores, Turn

__all__ = ["Draft", "Frugal", "Matches", "Return", "Scores", "Sort", "Tournament", "Turn", "Values"]
