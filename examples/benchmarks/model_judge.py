"""Regret against prompt tokens for the ways to question a SIMULATED language model, as a Markdown table.

    python examples/benchmarks/model_judge.py [--trials 5] [--blur 0.2] [--lean 0.2] [--doubling 30]

The model reads the judge's real prompts. An item's true worth is normal, with half its variance shared by
all agents. To that the model adds a blur, which grows with the items in the prompt, and a lean to the start
of a list. Its scores are multiples of 5. The same prompt always gets the same reply. A token is taken as 4
characters. Regret is the mean number of open items that the agent truly likes better than her pick.
"""

import argparse
import json
import re
import zlib

import anyio
import numpy as np

import fairdraft as fd
from fairdraft.algorithms import Frugal, Robust, Sort
from fairdraft.oracles.llm import Judge

AGENTS, ITEMS, WORDS = 10, 100, 150

METHODS = {
    "pasting the list once": (Sort(rank=ITEMS), {"both_orders": False, "max_characters": 10**6}),
    "`--algorithm values`": ("values", {}),
    "`--algorithm frugal --rank 20 --one-order`": (Frugal(rank=20), {"both_orders": False}),
    "the default": (Robust(rank=20), {"both_orders": False}),
    "`--algorithm tournament`": ("tournament", {}),
}


class SimulatedModel:
    def __init__(self, worth, blur, lean, doubling):
        self.worth, self.blur, self.lean, self.doubling = worth, blur, lean, doubling
        self.tokens = 0

    async def __call__(self, prompt):
        self.tokens += len(prompt) / 4
        data = json.loads(re.search("<data>(.*)</data>", prompt, re.DOTALL)[1])
        draw, own = np.random.default_rng(zlib.crc32(prompt.encode())), self.worth[int(data["agent"]["name"])]
        blur = self.blur * (1 + prompt.count('"description"') / self.doubling)
        answers = {}
        for name, question in data["questions"].items():
            cards = question.get("options", question)
            seen = own[[int(card["name"]) for card in cards.values()]] + draw.normal(0, blur, len(cards))
            if "item" in question:
                answers[name] = int(np.clip(5 * np.round(10 + 3 * seen[0]), 0, 100))
            else:
                order = [[*cards][at] for at in np.argsort(np.linspace(0, self.lean, len(cards)) - seen)]
                answers[name] = order if "Rank the options" in prompt else order[0]
        return json.dumps(answers)


def regret(worth, picks):
    left, missed = np.ones(ITEMS, bool), []
    for pick in picks:
        missed.append(np.sum(worth[pick.agent, left] > worth[pick.agent, pick.item]))
        left[pick.item] = False
    return np.mean(missed)


async def trial(algorithm, options, faults, seed):
    draw = np.random.default_rng(seed)
    worth = (draw.normal(size=ITEMS) + draw.normal(size=(AGENTS, ITEMS))) / np.sqrt(2)
    model = SimulatedModel(worth, *faults)
    personas, descriptions = (
        dict.fromkeys(range(AGENTS), "words " * 40),
        dict.fromkeys(range(ITEMS), "words " * WORDS),
    )
    judge = Judge(model, personas, descriptions, **options)
    result = await fd.allocate(personas, descriptions, judge, algorithm=algorithm, seed=seed)
    return judge.usage.requests, model.tokens, regret(worth, result.picks)


async def main(args):
    models = (0, 0, args.doubling), (args.blur, args.lean, args.doubling)
    print("| Method | Truthful: requests | tokens | regret | Erring: requests | tokens | regret |")
    print("|" + " --- |" * 7)
    pasted = None
    for name, method in METHODS.items():
        means = [
            np.mean([await trial(*method, faults, seed) for seed in range(args.trials)], 0)
            for faults in models
        ]
        pasted = pasted or means[0][1]
        cells = [
            f"{requests:,.0f} | {tokens / pasted:.1f} | {missed:.2f}" for requests, tokens, missed in means
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"\nTokens are in multiples of pasting once, which takes {pasted:,.0f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--blur", type=float, default=0.2, help="in standard deviations of worth")
    parser.add_argument("--lean", type=float, default=0.2, help="what the first place gains over the last")
    parser.add_argument(
        "--doubling", type=float, default=30, help="the items in a prompt that double the blur"
    )
    anyio.run(main, parser.parse_args())
