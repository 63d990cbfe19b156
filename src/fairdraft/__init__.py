"""Divide items fairly by round-robin when preferences must be asked for."""

from fairdraft import algorithms
from fairdraft.api import Stream, allocate, allocate_sync, stream
from fairdraft.journal.journal import Journal
from fairdraft.model.errors import (
    AlgorithmError,
    BudgetError,
    DraftError,
    FairdraftError,
    InputError,
    JournalError,
    MissingExtraError,
    OracleError,
    TryAgain,
    UnsettledError,
)
from fairdraft.model.oracle import Traits
from fairdraft.model.preferences import Preferences
from fairdraft.model.queries import INDIFFERENT, Choose, Compare, Value
from fairdraft.model.results import Guarantee, Pick, Progress, Result, Stats
from fairdraft.model.rules import Category, Rules
from fairdraft.oracles.table import TableOracle

__all__ = [
    "INDIFFERENT",
    "AlgorithmError",
    "BudgetError",
    "Category",
    "Choose",
    "Compare",
    "DraftError",
    "FairdraftError",
    "Guarantee",
    "InputError",
    "Journal",
    "JournalError",
    "MissingExtraError",
    "OracleError",
    "Pick",
    "Preferences",
    "Progress",
    "Result",
    "Rules",
    "Stats",
    "Stream",
    "TableOracle",
    "Traits",
    "TryAgain",
    "UnsettledError",
    "Value",
    "algorithms",
    "allocate",
    "allocate_sync",
    "stream",
]
