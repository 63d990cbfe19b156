"""The generator at the root of every draft: it runs the algorithm, and then finds what may be claimed."""

from __future__ import annotations

from fairdraft.algorithms.catalogue import Plan
from fairdraft.core import audit, proof
from fairdraft.core.outcome import Outcome
from fairdraft.core.scheduler import Scheduler
from fairdraft.model.checks import show
from fairdraft.model.errors import AlgorithmError
from fairdraft.model.requests import Chance, Return, Steps


async def whole_draft(scheduler: Scheduler, plan: Plan, caveats: list[str]) -> Steps:
    """Return the `Outcome`. `caveats` are those of the oracles, and are read once the picks are made."""
    draft, polls, transcript, moves = scheduler.draft, scheduler.polls, scheduler.transcript, scheduler.moves
    yield plan.steps
    if draft.turn is not None:
        raise AlgorithmError(f"the algorithm ended while it was the turn of {show(draft.agents[draft.turn])}")

    tallies = {}
    for agent in polls.agents:
        for tally in polls.review(agent, transcript):
            tallies[agent] = tally
            yield []
    doubts = list(dict.fromkeys(draft.caveats + caveats))
    if not draft.caveats:
        doubts = audit.doubts(draft, polls, tallies) + doubts
        if draft.rho and polls.unsettled_used and not plan.handles_noise:
            doubts.append("the algorithm used answers that were not settled")
        if not draft.rho or not (plan.exact or doubts):
            doubts += yield proof.circles(draft, transcript, with_values=not plan.exact)
        if not (plan.exact or doubts):
            doubts += yield proof.unproved(draft, transcript, moves)
    if draft.rho and not doubts:
        doubts = yield audit.spot_check(draft, polls, tallies)

    rated = (
        [moves.chances.get(pick, Chance(1.0)) for pick in range(len(draft.picks))] if moves.chances else []
    )
    yield Return(
        Outcome(
            picks=draft.picks,
            queries=scheduler.asked,
            round_trips=scheduler.round_trips,
            rho=polls.rho,
            rho_learnt=draft.stated_rho == "auto",
            delta=draft.delta,
            doubts=doubts,
            disagreement=list(audit.disagreement(tallies).items()),
            own_rule=(moves.rule or plan.name) if moves.steered else None,
            chances=[(one.chance, one.runner_up) for one in rated] or None,
        )
    )
