"""The built-in algorithms that take options, and the requests from which to write another."""

from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.robust import Robust
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.algorithms.values import Values
from fairdraft.model.draft import Draft
from fairdraft.model.requests import (
    Algorithm,
    GiveTurn,
    Matches,
    Pass,
    Rankings,
    Return,
    Rule,
    Scores,
    Steps,
    Stop,
    Turn,
)

__all__ = [
    "Algorithm",
    "Draft",
    "Frugal",
    "GiveTurn",
    "Matches",
    "Pass",
    "Rankings",
    "Return",
    "Robust",
    "Rule",
    "Scores",
    "Sort",
    "Steps",
    "Stop",
    "Tournament",
    "Turn",
    "Values",
]
