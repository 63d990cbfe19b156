"""A few dozen questions that show whether a model is fit to judge a draft.

Triples of the draft's own items show whether it follows the order shown or goes in circles. A model
that always takes, say, the longer description passes both, so there are control questions too: one
pair put to two made-up agents, each of whom plainly wants a different one of the items. If the
draft will ask for rankings, a few of full length are tried in both orders as well.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Mapping, Sequence

import anyio
import attrs

from fairdraft.model.errors import InputError, OracleError, describe
from fairdraft.oracles.llm.cache import ReplyCache
from fairdraft.oracles.llm.consistency import STEADY, Consistency, measure
from fairdraft.oracles.llm.costs import longest_ranking
from fairdraft.oracles.llm.fetcher import Fetcher
from fairdraft.oracles.llm.models import CutOff, Unusable
from fairdraft.oracles.llm.prompts import Card, Question
from fairdraft.oracles.llm.sender import Hopeless, Sender

FEWEST = 12
"""The least that `questions` may be."""

_MOST_UNANSWERED = 0.1
_MOST_MISSED = 1 / 8
_STEADY_IN_RANKINGS = 0.7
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
    rankings: Consistency = attrs.field(factory=Consistency)
    """The pairs within rankings, if any were tried."""

    @property
    def problems(self) -> tuple[str, ...]:
        """Why it is not fit. Empty if it is."""
        checks = {
            "too many of its replies are unusable": self.unanswered > _MOST_UNANSWERED * self.questions,
            "its choices change with the order shown": self.consistency.agreed
            < STEADY * self.consistency.questions,
            "its rankings change with the order shown": self.rankings.agreed
            < _STEADY_IN_RANKINGS * self.rankings.questions,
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
                *([f"Order within rankings: {self.rankings}."] if self.rankings.questions else []),
                f"Persona: {self.controls_right} of {self.controls} control questions were right.",
                f"Circles: {self.circles} in {self.triples} triples with steady answers.",
            ]
        )


async def calibrate(
    sender: Sender, agents: Sequence[Card], items: Mapping[Card, str], *, questions: int, rank: int, seed: int
) -> Calibration:
    """`items` gives for each the words by which a persona can name it. `rank` is the length of a ranking."""
    if len(items) < 2:
        raise InputError("a calibration needs at least 2 items")
    draw, cards = random.Random(seed), list(items)
    controls: dict[Question, int] = {}
    for _ in range(max(2, questions // 9)):
        pair = tuple(draw.sample(cards, 2))
        for place in (0, 1):
            wanted, other = items[pair[place]], items[pair[1 - place]]
            persona = Card.of(
                persona=f"Wants this more than anything: {wanted}. Has no use for this: {other}."
            )
            controls[Question(attrs.evolve(persona, name="a made-up agent"), pair)] = place
    in_turn = itertools.cycle(draw.sample(agents, len(agents)))
    triples = []
    for agent in itertools.islice(in_turn, questions * 7 // 27):
        places = sorted(draw.sample(range(len(cards)), min(3, len(cards))))
        triples.append(
            tuple(Question(agent, (cards[a], cards[b])) for a, b in itertools.combinations(places, 2))
        )
    fetcher, rankers = Fetcher(sender, ReplyCache()), list(itertools.islice(in_turn, questions // 9))
    rankings = await _rankings(fetcher, rankers, cards, min(rank, len(cards)), draw)

    asked = list(dict.fromkeys(itertools.chain(*triples, controls, rankings)))
    mirrors = {one: attrs.evolve(one, backwards=True) for one in asked}
    await _ask_all(fetcher, [*asked, *mirrors.values()])
    cache = fetcher.cache
    answered = [one for one in asked if one in cache and mirrors[one] in cache]
    steady = {
        one: cache.places(one)[0] for one in answered if cache.places(one) == cache.places(mirrors[one])
    }
    whole = [
        [steady[one] for one in three] for three in set(triples) if len(three) == 3 and {*three} <= {*steady}
    ]

    def consistency(*, ranked: bool) -> Consistency:
        replies = cache.replies()
        by_agent = measure({key: replies[key] for key in replies if key.ranking == ranked})
        return sum((by_agent[agent.digest] for agent in set(agents)), Consistency())

    return Calibration(
        questions=len(asked),
        unanswered=len(asked) - len(answered),
        consistency=consistency(ranked=False),
        controls=len(controls),
        controls_right=sum(steady.get(one) == place for one, place in controls.items()),
        triples=len(whole),
        circles=sum(ab == bc != ac for ab, ac, bc in whole),
        rankings=consistency(ranked=True),
    )


async def _rankings(
    fetcher: Fetcher, agents: list[Card], items: list[Card], size: int, draw: random.Random
) -> list[Question]:
    """A ranking for each agent. As in a draft, they are shortened until the first fits in one request."""
    while size > 2:
        rankings = [Question(agent, tuple(draw.sample(items, size)), ranking=True) for agent in agents]
        if await fetcher.fits(rankings[0]):
            return rankings
        size = longest_ranking(agents, items, fetcher.sender.window.characters, size - 1)
    return []


async def _ask_all(fetcher: Fetcher, questions: list[Question]) -> None:
    """An unusable reply is a finding, after a second try. Any other lasting fault is an error.

    If nothing has been answered, one question shows whether such a fault lasts, and the rest are held back.
    """
    failures = 0
    unusable: set[Question] = set()
    while questions:
        asked = questions[:1] if failures and not fetcher.sender.has_answered else questions
        faults = await fetcher.fetch(asked)
        if any(
            isinstance(fault, Hopeless) and not isinstance(fault.__cause__, CutOff)
            for fault in faults.values()
        ):
            break
        flawed = {one for one, fault in faults.items() if isinstance(fault, Unusable)}
        if others := [fault for one, fault in faults.items() if one not in flawed]:
            fatal = [fault for fault in others if isinstance(fault, OracleError)]
            if fatal or failures == fetcher.sender.limits.retries:
                cause = (fatal or others)[0]
                raise OracleError(f"the calibration failed: {describe(cause)}") from cause
            await anyio.sleep(min(0.5 * 2**failures, 30))
            failures += 1
        questions = [one for one in faults if one not in flawed & unusable] + questions[len(asked) :]
        unusable |= flawed
