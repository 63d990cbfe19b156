"""Refuses a draft that cannot fit in memory, before any is taken."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from pathlib import Path

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Terms

ALWAYS_FITS = 100e6
"""For a draft of fewer bytes than this, the system is not asked."""

ANY_ALGORITHM = 8
"""The bytes for each agent and item that it takes to keep one answer about each."""

_CURE = "Divide the items in several drafts, or use a machine with more memory"


def check(terms: Terms, algorithm: str | Algorithm, bytes_per_answer: int) -> None:
    """Raise `InputError` if the least that the algorithm keeps is more than this process may use."""
    known = BY_NAME.get(algorithm) if isinstance(algorithm, str) else algorithm
    n, m = len(terms.agents), len(terms.items)
    each = bytes_per_answer + (known.bytes_per_pair if isinstance(known, Builtin) else ANY_ALGORITHM)
    needed = each * min(n, sum(terms.copies)) * m + (n * m if terms.personal else 0)
    if needed > ALWAYS_FITS and needed > (limit := available()):
        raise InputError(
            f"{n:,} agents and {m:,} items need at least {needed / 1e9:,.1f} GB of memory, at {each} bytes "
            f"for each agent and item, and the limit for this process is {limit / 1e9:,.1f} GB. {_CURE}"
        )


def ran_out(draft: Draft) -> str:
    """The message for a draft that passed `check`, and still did not fit."""
    return f"{len(draft.agents):,} agents and {len(draft.items):,} items have used up the memory. {_CURE}"


def available() -> float:
    """The least of the machine's memory, the container's limit and the process's own, in bytes."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)
