"""A few dozen questions that show whether a model is fit to judge a draft.

Triples of the draft's own items show whether it follows the order shown or goes in circles. A model
that always takes, say, the longer description passes both, so there are control questions too: one
pair put to two made-up agents, each of whom plainly wants a different one of the items.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Sequence

import anyio
import attrs

from fairdraft.model.errors import InputError, OracleError, describe
from fairdraft.oracles.llm.consistency import STEADY, Consistency, measure
from fairdraft.oracles.llm.courier import Courier
from fairdraft.oracles.llm.notebook import Notebook
from fairdraft.oracles.llm.prompts import Ask, Card, Unusable

FEWEST = 12
"""The least that `questions` may be."""

_MOST_UNANSWERED = 0.1
_MOST_MISSED = 1 / 8
_MOST_CIRCLES = 1 / 8
"""Answers that are steady but arbitrary make a circle of one triple in four."""


@attrs.frozen(kw_only=True)
class Calibration:
    """What a model made of the trial. `str()` gives the verdict and the figures, a line each."""

    questions: int
    unanswered: int
    """Questions with no usable reply in one order or both, after a second try."""
    consistency: Consistency
    controls: int
    controls_right: int
    """Those answered as the persona demands, in both orders."""
    triples: int
    """Those whose three pairs all got a steady answer."""
    circles: int

    @property
    def problems(self) -> tuple[str, ...]:
        """Why it is not fit. Empty if it is."""
        checks = {
            "too many of its replies are unusable": self.unanswered > _MOST_UNANSWERED * self.questions,
            "its choices change with the order shown": self.consistency.agreed
            < STEADY * self.consistency.questions,
            "it does not follow the persona": self.controls_right < (1 - _MOST_MISSED) * self.controls,
            "its choices go in circles": self.circles > _MOST_CIRCLES * self.triples,
        }
        return tuple(problem for problem, found in checks.items() if found)

    @property
    def fit(self) -> bool:
        """Whether the trial found no fault. That does not show that its answers are right."""
        return not self.problems

    def __str__(self) -> str:
        verdict = "Fit to judge, as far as this trial can show"
        return "\n".join(
            [
                f"{verdict if self.fit else 'Not fit to judge: ' + '; '.join(self.problems)}.",
                f"Usable replies: {self.questions - self.unanswered} of {self.questions} questions.",
                f"Order: {self.consistency}.",
                f"Persona: {self.controls_right} of {self.controls} control questions were right.",
                f"Circles: {self.circles} in {self.triples} triples with steady answers.",
            ]
        )


async def calibrate(
    courier: Courier,
    agents: Sequence[Card],
    items: Sequence[tuple[Card, str]],
    *,
    questions: int,
    retries: int,
    seed: int,
) -> Calibration:
    """`items` are cards, each with words by which a persona can name it."""
    if len(items) < 2:
        raise InputError("a calibration needs at least 2 items")
    draw, notebook = random.Random(seed), Notebook()
    controls: dict[Ask, int] = {}
    for _ in range(max(2, questions // 9)):
        pair = draw.sample(items, 2)
        for place, (_, wanted) in enumerate(pair):
            persona = f"Wants this more than anything: {wanted}. Has no use for this: {pair[1 - place][1]}."
            controls[Ask(Card.of(persona=persona), (pair[0][0], pair[1][0]))] = place
    triples = []
    for agent in itertools.islice(itertools.cycle(draw.sample(agents, len(agents))), questions * 7 // 27):
        places = sorted(draw.sample(range(len(items)), min(3, len(items))))
        triples.append(
            tuple(Ask(agent, (items[a][0], items[b][0])) for a, b in itertools.combinations(places, 2))
        )

    asks = list(dict.fromkeys(itertools.chain(*triples, controls)))
    mirrors = {ask: attrs.evolve(ask, backwards=True) for ask in asks}
    await _ask_all(courier, [*asks, *mirrors.values()], notebook, retries)
    answered = [ask for ask in asks if ask in notebook and mirrors[ask] in notebook]
    steady = {ask: notebook[ask] for ask in answered if notebook[ask] == notebook[mirrors[ask]]}
    whole = [
        [steady[ask] for ask in one] for one in set(triples) if len(one) == 3 and steady.keys() >= {*one}
    ]
    by_agent = measure(notebook.replies())
    return Calibration(
        questions=len(asks),
        unanswered=len(asks) - len(answered),
        consistency=sum((by_agent[agent.digest] for agent in set(agents)), Consistency()),
        controls=len(controls),
        controls_right=sum(steady.get(ask) == place for ask, place in controls.items()),
        triples=len(whole),
        circles=sum(ab == bc != ac for ab, ac, bc in whole),
    )


async def _ask_all(courier: Courier, asks: list[Ask], notebook: Notebook, retries: int) -> None:
    """An unusable reply is a finding, after a second try. Any other lasting fault is an error."""
    unusable: set[Ask] = set()
    failures = 0
    while faults := await courier.fetch(asks, notebook):
        flawed = {ask for ask, fault in faults.items() if isinstance(fault, Unusable)}
        if others := [fault for ask, fault in faults.items() if ask not in flawed]:
            fatal = [fault for fault in others if isinstance(fault, OracleError)]
            if fatal or failures == retries:
                cause = (fatal or others)[0]
                raise OracleError(f"the calibration failed: {describe(cause)}") from cause
            await anyio.sleep(min(0.5 * 2**failures, 30))
            failures += 1
        asks = [ask for ask in faults if ask not in flawed & unusable]
        unusable |= flawed
