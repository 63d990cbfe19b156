"""Divide items fairly by round-robin when preferences must be asked for."""

import logging

from fairdraft import algorithms
from fairdraft.api import Stream, allocate, allocate_sync, stream
from fairdraft.core.stepper import Stepper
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
from fairdraft.model.oracle import Answer, Oracle, Traits
from fairdraft.model.preferences import Preferences
from fairdraft.model.queries import INDIFFERENT, Choose, Compare, Query, Rank, Value
from fairdraft.model.results import Guarantee, Pick, Progress, Result, Stats
from fairdraft.model.rules import Category, Rules
from fairdraft.oracles.table import TableOracle

__all__ = [
    "INDIFFERENT",
    "AlgorithmError",
    "Answer",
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
    "Oracle",
    "OracleError",
    "Pick",
    "Preferences",
    "Progress",
    "Query",
    "Rank",
    "Result",
    "Rules",
    "Stats",
    "Stepper",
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

logging.getLogger(__name__).addHandler(logging.NullHandler())
