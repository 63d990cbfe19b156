"""How far a draft's picks are from those that the true preferences give."""

from __future__ import annotations

from typing import Any

import numpy as np

from fairdraft.model.draft import Draft
from fairdraft.model.results import Result
from fairdraft.model.tables import Table, TableLike


def regret(result: Result[Any, Any], values: TableLike) -> float:
    """For each pick, the number of items open to her that she truly likes better, averaged over the picks.

    `values` is a table as for `TableOracle`. Items that were assigned in advance do not count.
    """
    terms = result._terms
    table, draft = Table.read(values).arranged(terms.agents, terms.items).finite().values, Draft(terms)
    picks, better = result.picks[len(draft.picks) :], 0
    for pick in picks:
        agent, item = terms.agent_numbers[pick.agent], terms.item_numbers[pick.item]
        draft.give_turn(agent)
        better += int(np.count_nonzero(draft.mask(agent) & (table[agent] > table[agent, item])))
        draft.take(item)
    return better / max(len(picks), 1)
