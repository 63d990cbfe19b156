"""Every error that fairdraft raises, by whose fault it is.

FairdraftError
├── InputError             the caller's: agents, items, rules, an option or a file
├── MissingExtraError      the installation's: an optional dependency is absent
├── TryAgain               raised *by* an oracle, to say that its service asks for a wait
│   └── TemporaryFailure   raised by fairdraft's own oracles, for a fault that a retry may cure
└── DraftError             a run stopped; carries the picks so far
    ├── OracleError        the oracle failed, or gave something that is not an answer
    │   └── UnsettledError     its answers to one question never agreed
    ├── AlgorithmError     the algorithm broke the protocol
    ├── JournalError       the journal cannot be read or written
    └── BudgetError        the budget of questions is spent
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any


class FairdraftError(Exception):
    """The base of every fairdraft error."""


class InputError(FairdraftError, ValueError):
    """Something given to fairdraft is wrong. Nothing was asked."""


class MissingExtraError(FairdraftError, ImportError):
    """A feature needs an extra that is not installed."""


class TryAgain(FairdraftError):
    """Raised by an oracle whose service asked it to wait, for `after` seconds if it said how long.

    That is no failure, and uses no retry: all calls to the oracle pause, and go on at a pace that it bears.
    """

    def __init__(self, message: str, *, after: float | None = None) -> None:
        super().__init__(message)
        self.after = after


class TemporaryFailure(TryAgain):
    """A fault that may pass, such as a lost connection. Unlike a request to wait, it uses up one retry."""


class DraftError(FairdraftError):
    """A run stopped early."""

    picks: tuple[Any, ...] = ()
    """Each `Pick` that was made."""
    stats: Any = None
    """The `Stats` so far, or None if the run had not begun."""


class OracleError(DraftError):
    """The oracle did not answer `query`.

    An oracle may raise this itself for a fault that no retry can cure, such as a bad key.
    """

    def __init__(self, message: str, *, query: Any = None) -> None:
        super().__init__(message)
        self.query = query

    @property
    def agent(self) -> Any:
        """The agent who was being asked."""
        return None if self.query is None else self.query.agent


class UnsettledError(OracleError):
    """Repeats of `query` disagree far more than `rho` allows."""


class AlgorithmError(DraftError):
    """The algorithm raised, or asked for something that the protocol does not allow."""


class JournalError(DraftError):
    """The journal cannot be used. The file is left as it was."""


class BudgetError(DraftError):
    """The budget of questions is spent. With a journal, the same call carries on from here."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs {module.partition(".")[0]}: in the fairdraft folder, run pip install ".[{extra}]"'
        ) from error


def describe(error: BaseException) -> str:
    """One line for somebody else's exception, looking inside a group for the cause."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, FairdraftError):
        return str(error)
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
